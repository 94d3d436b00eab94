"""UIMA's CAS XMI, as INCEpTION exports it: the text is the sofa's string, and offsets count UTF-16 units."""

from collections import defaultdict
from xml.etree.ElementTree import Element

from nerlab.corpus.document import Document
from nerlab.corpus.formats.offsets import OffsetConvention, RawDocument, RawSpan, documents_of
from nerlab.corpus.formats.readers.xml import parse_xml
from nerlab.corpus.source import Source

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
    chosen = source.option("label_field") or next((name for name in ("value", "label") if name in names), None)
    if chosen is None and len(names) > 1:
        remedy = f"Choose with {source.options.spell('label_field', 'NAME')}."
        raise source.error(f"the label could be {' or '.join(sorted(names))}. {remedy}")
    return chosen or min(names, default=None)


def read(source: Source) -> list[Document]:
    root = parse_xml(source)
    texts = [element.attrib["sofaString"] for element in root if "sofaString" in element.attrib]
    if len(texts) != 1:
        raise source.error(f"this CAS has {len(texts)} texts, not one. Export it as WebAnno TSV 3.")
    layers = _layers(root)
    layer = source.option("spans_field") or min(layers, key=lambda name: "entit" not in name.lower(), default="")
    for other in layers.keys() - {layer} if not source.options.spans_field else ():
        source.passed_over(f"the layer {other!r}", "spans_field", other)
    feature = _label_feature(source, layers[layer])
    spans = []
    for element in layers[layer]:
        label = element.get(feature) if feature else layer
        if label and element.get("begin", "0").isdecimal():
            spans.append(RawSpan(int(element.get("begin", "0")), int(element.attrib["end"]), label))
        else:
            source.diagnostics.add("spans that have no label, left out", source.place())
    source.inferred |= {"spans_field": layer or None, "label_field": feature}
    source.used.append(f"spans in the layer {layer!r}")
    return documents_of(source, [RawDocument(texts[0], spans, source.place())], OffsetConvention("utf16"), "utf16")
