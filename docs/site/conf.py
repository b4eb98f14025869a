"""Sphinx's settings. The pages are the checkout's Markdown files, as they are."""

from __future__ import annotations

import re
import sys
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).parent))

import cpp_reference

import shieldsmith

ROOT = Path(__file__).resolve().parents[2]
DOXYGEN_XML = ROOT / "build/site-work/xml"

project = "shieldsmith"
release = shieldsmith.__version__
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/**.md", "results/*.md"]
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "breathe"]

myst_heading_anchors = 3
smartquotes = False  # which would turn a flag's two hyphens into a dash
default_role = "literal"

autodoc_default_options = {"members": True, "undoc-members": True}
autodoc_inherit_docstrings = False
autodoc_member_order = "bysource"
autodoc_mock_imports = ["stable_baselines3"]
autodoc_preserve_defaults = True
autoclass_content = "both"
maximum_signature_line_length = 88
toc_object_entries_show_parents = "hide"

breathe_projects = {project: str(DOXYGEN_XML)}
breathe_default_project = project

html_theme = "furo"
html_title = f"{project} {release}"
html_static_path = ["static"]
html_css_files = ["tables.css"]
html_show_copyright = False
html_copy_source = False
html_show_search_summary = False  # which a browser cannot fetch from a folder


def navigation(readme: str) -> str:
    """The README's table of pages is the only list of them. A page that it lacks is a warning."""
    trees = []
    for caption, links in re.findall(r"^\| \*\*(.+?)\*\* \|(.*(?:\n\| \|.*)*)", readme, re.M):
        pages = "\n".join(re.findall(r"\]\((\S+?)\.md\)", links))
        trees.append(f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{pages}\n```\n")
    return "".join(trees)


def complete_page(_: Any, name: str, source: list[str]) -> None:
    if name == root_doc:
        source[0] += navigation(source[0])
    elif name == "docs/cpp-reference":
        source[0] += cpp_reference.markdown(ROOT / "shieldsmith.h", DOXYGEN_XML)


def setup(app: Any) -> None:
    app.connect("source-read", complete_page)
