"""brat's standoff: a `.txt` file with an `.ann` file beside it, or a folder of such pairs."""

import re
from pathlib import Path

from nerlab.corpus.files.folders import BRAT_LINE, brat_texts, is_brat
from nerlab.corpus.files.schema import Schema
from nerlab.corpus.files.source import Source
from nerlab.corpus.formats.content import Content
from nerlab.corpus.formats.offsets.conventions import RawDocument, RawSpan
from nerlab.corpus.formats.offsets.documents import RawDocuments
from nerlab.errors import excerpt

_TEXT_BOUND = re.compile(r"T\S*[\t ]+(\S+)[\t ](\d{1,12}[\t ]\d{1,12}(?:;\d{1,12} \d{1,12})*)(?:[\t ](.*))?")


def partner(path: Path) -> list[Path]:
    """The other file of the pair, if there is one."""
    suffix = {".ann": ".txt", ".txt": ".ann"}.get(path.suffix.lower())
    return [path.with_suffix(suffix)] if suffix and path.with_suffix(suffix).is_file() else []


def _annotations(source: Source) -> list[tuple[Source, Path | None]]:
    """Each file of annotations, with its text."""
    if source.path.is_dir():
        return [(source.beside(path), text) for path, text in brat_texts(source.path)]
    if source.path.suffix.lower() == ".txt":
        return [(source.beside(path), source.path) for path in partner(source.path)]
    return [(source, next(iter(partner(source.path)), None))]


def sniff(source: Source) -> bool:
    if source.path.is_dir():
        return is_brat(source.path)
    if source.path.suffix.lower() not in (".ann", ".txt"):
        return False
    return any(BRAT_LINE.match(ann.head[0]) if ann.head else text for ann, text in _annotations(source))


def _entries(ann: Source) -> list[tuple[int, str]]:
    """Its lines. One whose span holds a line break goes on in the next."""
    entries: list[tuple[int, str]] = []
    for number, line in ann.lines():
        before = _TEXT_BOUND.fullmatch(entries[-1][1]) if entries and not BRAT_LINE.match(line) else None
        edges = [int(edge) for edge in re.findall(r"\d+", before[2])] if before else [0]
        if before and line.strip() and len(f"{before[3]} {line}") <= max(edges) - min(edges):
            entries[-1] = entries[-1][0], f"{entries[-1][1]} {line}"
        else:
            entries.append((number, line))
    return entries


def _raw_document(ann: Source, text_file: Path | None) -> RawDocument:
    if not text_file:
        raise ann.error(f"brat annotations need their text. Put {ann.path.stem}.txt beside this file.")
    text = Source(text_file, ann.options).raw_text
    raw_spans = []
    fragments = {}
    for number, line in _entries(ann):
        if match := _TEXT_BOUND.fullmatch(line):
            edges = [int(edge) for edge in re.findall(r"\d+", match[2])]
            there = text[min(edges) : max(edges)]  # an editor may have trimmed the line
            surface = there if edges[2:] or match[3] is None or match[3].split() == there.split() else match[3]
            raw_spans.append(RawSpan(min(edges), max(edges), _label(match[1]), surface, place=ann.place(number)))
            fragments[number] = edges[1:-1]
        elif BRAT_LINE.match(line) and line[0] != "T":
            ann.diagnostics.add("events, relations, attributes and notes, left out", ann.place(number))
        elif line.strip():
            raise ann.error(f"expected a line such as 'T1\\tPER 0 3\\ttext', but found {excerpt(line)}.", number)
    for number, gaps in fragments.items():
        if any(text[start:end].strip() for start, end in zip(gaps[::2], gaps[1::2], strict=True)):
            ann.diagnostics.add("discontinuous spans, read from their first character to their last", ann.place(number))
    return RawDocument(text, raw_spans, ann.place(), rest={"meta": {"name": ann.path.stem}})


def read(source: Source, schema: Schema) -> Content:
    if not (annotations := _annotations(source)):
        raise source.error("there are no brat .ann files here. Give a labelled file, or a brat folder.")
    if source.path.is_dir() and any(source.path.rglob("*.a2")):
        source.note("the events in its .a2 files are not used.")
    return RawDocuments([_raw_document(*pair) for pair in annotations])


def _label(name: str) -> str:
    return re.sub(r"_u((?:10|[0-9A-F])?[0-9A-F]{4})_", lambda match: chr(int(match[1], 16)), name)
