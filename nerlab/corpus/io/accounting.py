"""The checks that follow every reader: that the reading makes sense, and that it leaves no annotation unexplained."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import Any

from nerlab.corpus.files.source import Source
from nerlab.corpus.formats.records.answers import ANSWER
from nerlab.corpus.formats.records.flattening import SPANS
from nerlab.corpus.formats.tags.spellings import positional
from nerlab.corpus.text.document import Document
from nerlab.corpus.text.spans import Span
from nerlab.errors import NerlabError, excerpt

NO_SPANS = "no spans were found"
_LISTED = re.compile(r"""^[\[{(]['"\[{(]|['"], ?['"]|[,;|][BI]-|^([BI]-\S+|O)( ([BI]-\S+|O))+$""")
_BEGINS = re.compile(
    r"(?<![A-Za-z])[Bb](?![A-Za-z])(?=..)|(?<=..)(?<![A-Za-z])[Bb](?![A-Za-z])"
)  # as in [B-PER] or 手术b
_CLAUSES = re.compile(r"[一-鿿]{2}[，。！？；].|[一-鿿]{10}[。！？]")
_SAMPLE = 300  # documents
_LEAST_UNREACHED = 10  # documents
_BY_CHANCE = 1e-6
_BY_OFFSETS = ("json", "jsonl", "doccano", "label_studio", "docbin", "brat", "parquet")

Spans = list[tuple[Span, Document]]


def _are_tags(labels: Counter[str]) -> bool:
    """Whether labels still have their positions on them, as B-PER and I-PER do."""
    tags = [tag for tag in positional(labels).values() if tag.label]
    share_types = len({tag.label for tag in tags}) < len(tags)
    if 2 * len(tags) > len(labels) and share_types and any(tag.role == "B" for tag in tags):
        return True
    insides = ((label, _BEGINS.sub(lambda found: "I" if found[0] == "B" else "i", label, count=1)) for label in labels)
    return any(inside != label and inside in labels for label, inside in insides)


def _are_words(spans: Spans, labels: Counter[str], format: str) -> bool:
    """Whether labels seldom repeat. An open set of types, as GLiNER's, does that too, but is not in the text."""
    if len(spans) <= 20 or len(labels) <= 0.6 * len(spans):
        return False
    if format in _BY_OFFSETS and not any(character.isdigit() for label in labels for character in label[-2:]):
        return 2 * sum(span.label in document.text for span, document in spans) > len(spans)
    return 2 * sum(span.label.isupper() for span, _ in spans) < len(spans)


def _check_texts(source: Source, documents: list[Document], field: str | None) -> None:
    """Texts that are all alike, though their labels differ, come from some other `field` than the text's."""
    is_guessed = field not in (None, "text", source.options.text_field)
    if not is_guessed or any(each.text != documents[0].text for each in documents):
        return
    if len({tuple(span.key for span in document.entities) for document in documents}) > 2:
        remedy = f"Name the text's field with {source.options.spell('text_field', 'NAME')}."
        raise source.error(f"read as it stands, every text would be {excerpt(documents[0].text)}. {remedy}")


def check_sense(source: Source, documents: list[Document], format: str, text_field: str | None) -> None:
    """Refuse a reading that cannot be what the file means."""
    sample = documents[:: len(documents) // _SAMPLE + 1]
    spans = [(span, document) for document in sample for span in document.entities]
    labels = Counter(span.label for span, _ in spans)
    is_chosen = source.options.tag_column or source.options.label_field
    kind = None
    if any(map(_LISTED.search, labels)):
        kind = "lists"
    elif _are_tags(labels):
        kind = "tags"
    elif not is_chosen and _are_words(spans, labels, format):
        kind = "words"
    if kind:
        spell = source.options.spell
        shown = ", ".join(map(excerpt, islice(sorted(labels, key=lambda label: not _LISTED.search(label)), 3)))
        remedy = f"Name the labels with {spell('tag_column', 'N')} or {spell('label_field', 'NAME')}."
        raise source.error(f"read as it stands, its labels would be {kind}, such as {shown}. {remedy}")
    _check_texts(source, documents, text_field)
    whole = []
    for document in sample:
        clauses = [span for span in document.entities if _CLAUSES.search(span.text)]
        tokens = set(document.tokens or ()) if clauses else ()
        whole += [document for span in clauses if (span.start, span.end) in tokens]
    if 3 * len(whole) > len(spans):
        cause = "a whole Chinese sentence is one token here, so the places of its entities are lost"
        raise NerlabError(f"{cause}. Export it again as JSON, or with a character to a line.", whole[0].place)


def _strings(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, list | dict):
        for inner in [*value, *value.values()] if isinstance(value, dict) else value:
            yield from _strings(inner)


def _quotes_the_text(value: Any, text: str) -> bool:
    """Whether a field holds some pieces of the text, as spans do, and not all of it, as its tokens would."""
    if isinstance(value, str):
        pieces = re.findall(r"[^\W_]{2,}", value)
    else:
        pieces = [piece for piece in _strings(value) if len(piece) > 1]
    quoted = {piece for piece in pieces[:200] if piece in text}
    return 0 < sum(map(len, quoted)) < 0.6 * len(text)


def _looks_like_annotations(name: str, sample: list[Document]) -> bool:
    filled = [document for document in sample if document.meta.get(name)]
    is_nested = any(isinstance(document.meta[name], list | dict) for document in filled)
    if not (SPANS.search(name) or ANSWER.fullmatch(name) or (is_nested and name != "relations")):
        return False
    return 2 * sum(_quotes_the_text(document.meta[name], document.text) for document in filled) > len(filled)


def _has_word_pieces(documents: list[Document]) -> bool:
    return any(word.startswith("##") and word[2:].isalpha() for document in documents for word in document.words)


def account_for_fields(source: Source, documents: list[Document]) -> None:
    """Warn of each field that passes through unread and looks like an annotation, and of a file with no spans."""
    sample = documents[:: len(documents) // _SAMPLE + 1]
    names = list(dict.fromkeys(name for document in sample for name in document.meta if name != "comments"))
    mentioned = " ".join(source.diagnostics.found)
    for name in names:
        if f"'{name}" not in mentioned and not source.options.spans_field and _looks_like_annotations(name, sample):
            source.note(f"the field {name!r} looks like annotations, and was not read.")
    if _has_word_pieces(sample[:50]):
        source.note(
            "its tokens seem to be word pieces, such as ##ing. Join them into words, with the first piece's tag."
        )
    if not any(document.entities for document in documents):
        unread = f" These fields were not read: {', '.join(names[:12])}." if names else ""
        source.note(f"{NO_SPANS}.{unread}")


def without_unreached(source: Source, documents: list[Document]) -> list[Document]:
    """Return doccano's documents without the texts at the end that nobody has reached, which it exports as empty.

    They are told by being far more in a row than the share of empty texts before them could explain.
    """
    reached = max((number for number, document in enumerate(documents, 1) if document.entities), default=0)
    empty_share = (1 + sum(not document.entities for document in documents[:reached])) / (2 + reached)
    rest = documents[reached:]
    if not reached or len(rest) < _LEAST_UNREACHED or empty_share ** len(rest) > _BY_CHANCE:
        return documents
    source.diagnostics.add(
        "texts after the last label, which nobody has labelled yet, left out", rest[0].place, len(rest)
    )
    return documents[:reached]
