"""XML whose elements give spans by their offsets, as BioC and i2b2 do. XML that marks entities in place is `marks`."""

import re
from typing import Any
from xml.etree import ElementTree

from nerlab.corpus.files.schema import Schema
from nerlab.corpus.files.source import Source
from nerlab.corpus.formats.content import Content
from nerlab.corpus.formats.offsets.names import MAY_START
from nerlab.corpus.formats.records.shapes import Values

_NUMBERED = re.compile(r"""\s(\w+)=["']\d(?=[^<>]*>)""")


def _is_offset(name: str) -> bool:
    return bool(MAY_START.search(name)) or "span" in name.lower()


def sniff(source: Source) -> bool:
    return source.head[0].lstrip().startswith("<") and any(
        map(_is_offset, _NUMBERED.findall(source.text, 0, 1_000_000))
    )


def _has_offsets(element: ElementTree.Element) -> bool:
    return any(map(_is_offset, element.attrib))


def _fields(element: ElementTree.Element) -> dict[str, Any]:
    """Its attributes, and the text and attributes of its children. BioC names a child by its `key`."""
    fields: dict[str, Any] = dict(element.attrib)
    for child in element:
        has_only_text = (child.text or "").strip() and not len(child)
        fields |= {child.get("key", child.tag): child.text} if has_only_text else child.attrib
    return fields


def _has_text(element: ElementTree.Element) -> bool:
    return "text" in map(str.lower, [*element.attrib, *(child.tag for child in element)])


def spans_in(source: Source) -> list[dict[str, Any]]:
    """Those of a file whose text lies in another: each element that has offsets, as attributes or as children."""
    found = []
    for element in parse_xml(source).iter():
        leaves = {child.tag: child.text for child in element if not len(child) and not _has_offsets(child)}
        if any(map(_is_offset, fields := element.attrib | leaves)):
            found.append({"kind": element.tag} | fields)
    return found


def parse_xml(source: Source) -> ElementTree.Element:
    try:
        return ElementTree.fromstring(re.sub(r"<\?xml[^>]*>", "", source.text, count=1).lstrip())
    except ElementTree.ParseError as error:
        raise source.error(f"this is not valid XML ({error}). Fix this line.", error.position[0]) from None


def read(source: Source, schema: Schema) -> Content:
    root = parse_xml(source)
    parents = {child: element for element in root.iter() for child in element}
    spans: dict[ElementTree.Element, list[dict[str, Any]]] = {}
    for element in filter(_has_offsets, root.iter()):
        span = parents[element] if element.tag == "location" else element
        owner = parents.get(span, root)
        while owner in parents and not _has_text(owner):
            owner = parents[owner]
        spans.setdefault(owner, []).append({"kind": span.tag} | _fields(span) | element.attrib)
    kinds = {owner.tag for owner in spans}
    records = []
    for owner in (element for element in root.iter() if element.tag in kinds):
        child_texts = {child.tag.lower(): child.text for child in owner if not len(child) and not _has_offsets(child)}
        records.append((child_texts | owner.attrib | {"entities": spans.get(owner, [])}, source.place()))
    return Values(records)
