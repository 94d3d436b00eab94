"""UIMA's CAS XMI, as INCEpTION exports it: the text is the sofa's string, and offsets count UTF-16 units."""

from collections import defaultdict
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from nerlab.corpus.files.schema import Schema
from nerlab.corpus.files.source import Source
from nerlab.corpus.formats.content import Content, Draft
from nerlab.corpus.formats.offsets.conventions import RawDocument, RawSpan
from nerlab.corpus.formats.offsets.documents import RawDocuments
from nerlab.corpus.formats.readers.xml import parse_xml

_STRUCTURE = {"Token", "Sentence", "Paragraph", "DocumentMetaData", "DocumentAnnotation", "TagsetDescription"}
_GRAMMAR = ("POS", "Lemma", "Stem", "Dependency", "MorphologicalFeatures")
_NOT_LABELS = {"sofa", "begin", "end", "order", "identifier"}


def sniff(source: Source) -> bool:
    return source.head[0].lstrip().startswith("<") and "sofaString=" in source.text


def _layers(root: Element) -> dict[str, list[Element]]:
    layers = defaultdict(list)
    for element in root:
        name = element.tag.rpartition("}")[2]
        if element.get("end", "").isdecimal() and name not in _STRUCTURE and not name.startswith(_GRAMMAR):
            layers[name].append(element)
    return layers


def _label_feature(source: Source, elements: list[Element]) -> str | None:
    names = {name for element in elements for name in element.attrib if "}" not in name} - _NOT_LABELS
    for name in ("value", "label"):
        if name in names:
            return name
    if len(names) > 1:
        remedy = f"Choose with {source.options.spell('label_field', 'NAME')}."
        raise source.error(f"the label could be {' or '.join(sorted(names))}. {remedy}")
    return min(names, default=None)


@dataclass
class _CAS:
    text: str
    layers: dict[str, list[Element]]

    def infer(self, draft: Draft) -> None:
        given = draft.schema
        layer = given.spans_field or min(self.layers, key=lambda name: "entit" not in name.lower(), default="")
        for other in self.layers:
            if other != layer and not given.spans_field:
                draft.pass_over(f"the layer {other!r}", "spans_field", other)
        feature = given.label_field or _label_feature(draft.source, self.layers.get(layer, []))
        draft.fill(spans_field=layer or None, label_field=feature, offsets="utf16")
        draft.summary.append(f"spans in the layer {layer!r}")

    def read(self, source: Source, schema: Schema) -> Content:
        spans = []
        for element in self.layers.get(schema.spans_field or "", []):
            label = element.get(schema.label_field) if schema.label_field else schema.spans_field
            start = element.get("begin", "0")
            if label and start.isdecimal():
                spans.append(RawSpan(int(start), int(element.attrib["end"]), label))
            else:
                source.diagnostics.lose("spans that have no label", source.place())
        return RawDocuments([RawDocument(self.text, spans, source.place())])


def read(source: Source, schema: Schema) -> Content:
    root = parse_xml(source)
    texts = [element.attrib["sofaString"] for element in root if "sofaString" in element.attrib]
    if len(texts) != 1:
        raise source.error(f"this CAS has {len(texts)} texts, not one. Export it as WebAnno TSV 3.")
    return _CAS(texts[0], _layers(root))
