"""Lists the entry points that the public header names, and the types that a caller meets."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

Element = ElementTree.Element
NAMESPACE = "shieldsmith::"
INCLUDE = re.compile(r'^#include "\S+" +// (.*)', re.M)
FUNCTION = re.compile(r"^\w+ (\w+)\(", re.M)
DIRECTIVES = {
    "function": "doxygenfunction",
    "enum": "doxygenenum",
    "typedef": "doxygentypedef",
    "class": "doxygenclass",
    "struct": "doxygenstruct",
}


def declarations(folder: Path) -> dict[str, tuple[str, Element]]:
    """By Doxygen's id: the name and the description of all that stands in our namespace."""
    found = {}
    for member in ElementTree.parse(folder / "namespaceshieldsmith.xml").iter():
        if member.tag == "innerclass":
            compound = ElementTree.parse(folder / f"{member.attrib['refid']}.xml").getroot()[0]
            found[member.attrib["refid"]] = (member.text or "").removeprefix(NAMESPACE), compound
        elif member.tag == "memberdef" and member.attrib["kind"] in DIRECTIVES:
            found[member.attrib["id"]] = member.findtext("name", ""), member
    return found


def types_in(declaration: Element) -> Iterator[str]:
    """The ids of those in a function's signature, or in a class's public members."""
    for member in declaration.iter("memberdef"):
        if member.attrib["prot"] == "public":
            for reference in member.iterfind(".//type/ref"):
                yield reference.attrib["refid"]


def entry(name: str, declaration: Element) -> str:
    kind = declaration.attrib["kind"]
    options = "   :members:\n   :undoc-members:\n" if kind in ("class", "struct") else ""
    return f"\n```{{eval-rst}}\n.. {DIRECTIVES[kind]}:: {NAMESPACE}{name}\n{options}```\n"


def markdown(header: Path, folder: Path) -> str:
    known = declarations(folder)
    ids = {name: key for key, (name, _) in known.items()}
    text = header.read_text()
    listed = " ".join(INCLUDE.findall(text) + FUNCTION.findall(text))
    entry_points = {ids[name] for name in re.findall(r"\b[A-Z]\w+", listed)}

    def with_their_types(keys: set[str]) -> set[str]:
        return keys | {other for key in keys for other in types_in(known[key][1]) if other in known}

    # Their types, and those of the members of these. A nested one is shown within its class.
    met = with_their_types(with_their_types(entry_points))
    types = {key for key in met - entry_points if "::" not in known[key][0]}

    def section(title: str, keys: set[str]) -> str:
        in_order = sorted((known[key] for key in keys), key=lambda named: named[0])
        return f"\n## {title}\n" + "".join(entry(*named) for named in in_order)

    return section("Entry points", entry_points) + section("Types", types)
