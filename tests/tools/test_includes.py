"""Which file may include or import which."""

import ast
import graphlib
import importlib.util
import re

from support import ROOT

FOLDERS = ("bench", "engine", "examples", "experiments", "kernels", "tests", "tools")


def test_each_file_includes_the_fmt_headers_that_it_uses():
    """fmt 12 no longer brings in one header through another, as older versions do."""
    sources = [
        path
        for folder in FOLDERS
        for path in (ROOT / folder).rglob("*")
        if path.suffix in (".cc", ".cu", ".h")
    ]
    assert len(sources) > 100
    for path in sources:
        text = path.read_text()
        included = set(re.findall(r"#include <fmt/(\w+)\.h>", text))
        used = set(re.findall(r"\bfmt::(\w+)", text))
        assert "core" not in included, path
        assert not used or "format" in included, path
        assert "join" not in used or "ranges" in included, path


def test_the_engines_folders_include_only_those_above_them_in_the_manual():
    order = re.findall(r"^\| `engine/(\w+)` \|", (ROOT / "docs/architecture.md").read_text(), re.M)
    assert sorted(order) == sorted(folder.name for folder in (ROOT / "engine").iterdir())
    for path in (ROOT / "engine").rglob("*.*"):
        own = order.index(path.relative_to(ROOT).parts[1])
        included = re.findall(r'#include "engine/(\w+)/\S+\.h"', path.read_text())
        assert [folder for folder in included if order.index(folder) > own] == [], path


def test_the_library_includes_nothing_from_the_tools():
    paths = [p for name in ("engine", "experiments", "kernels") for p in (ROOT / name).rglob("*.*")]
    for path in [ROOT / "shieldsmith.h", *paths]:
        assert '#include "tools/' not in path.read_text(), path


def imported_names(path, package):
    """Of every import statement in the file, in functions and under TYPE_CHECKING too."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            source = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{source}.{alias.name}" for alias in node.names)


def test_the_python_modules_import_each_other_in_no_circle():
    top = ROOT / "tools/python"
    paths = {
        ".".join(path.relative_to(top).with_suffix("").parts).removesuffix(".__init__"): path
        for path in [*top.rglob("*.py"), *top.rglob("*.pyi")]
    }
    imports = {module: set() for module in paths}
    for module, path in paths.items():
        for name in imported_names(path, ".".join(path.parent.relative_to(top).parts)):
            # Importing a.b.c runs a and a.b as well, unless the importer itself lies in them.
            run = [other for other in paths if f"{name}.".startswith(f"{other}.")]
            imports[module].update(other for other in run if not module.startswith(f"{other}."))
            imports[module].update(sorted(run)[-1:])
        imports[module].discard(module)
    assert "shieldsmith.gym" in imports["shieldsmith.validation"]
    graphlib.TopologicalSorter(imports).prepare()  # raises an error that lists the circle
