"""Distillation's first half: a teacher labels raw text, which joins the splits as silver."""

import hashlib
import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any

from nerlab.corpus.document import Document, Span
from nerlab.corpus.relabelling import Changes, relabel
from nerlab.corpus.schema import Schema
from nerlab.corpus.silver import LEAKS, answered, new_texts
from nerlab.corpus.splits import Data, Splits, held_out_documents
from nerlab.corpus.streaming import read_blocks
from nerlab.corpus.tokenising import is_spaced
from nerlab.errors import Diagnostics, Location, NerlabError, log
from nerlab.files import cache_folder, write_text
from nerlab.inference.tagger import Tagger
from nerlab.progress import tracked

_CHUNK_LINES = 500  # at most, between one save and the next
_CHUNK_CHARACTERS = 30_000  # likewise; a transformer takes a minute or two for these
_MOST_FAILURES = 0.5

Chunks = Sequence[list[Document]]
Sharing = Callable[[Callable[[Chunks], Chunks], Chunks], Chunks]  # how a job's processes divide some work


def raw_text(data: Data, splits: Splits) -> tuple[list[Document], int]:
    """The lines to label, and how many were left out for being in dev or test."""
    path = str(data.unlabelled)
    has_labelled = bool(splits.train or splits.dev or splits.test or splits.labels)
    options = Schema() if has_labelled else data.reading  # the data.* keys describe the labelled files
    blocks = read_blocks(path, options, splits.spaced if has_labelled else data.spaces)
    lines = (document for block in blocks for document in block)
    diagnostics = Diagnostics()
    kept = new_texts(lines, held_out_documents(data, splits), splits.train + splits.silver, diagnostics)
    diagnostics.warn()
    if not kept:
        raise NerlabError("there is no new text in this file. Check data.unlabelled.", Location(path))
    if not has_labelled and data.spaces is None:
        splits.spaced = is_spaced(kept)
    return kept, diagnostics.found.get(LEAKS, (0,))[0]


def _chunks(documents: list[Document]) -> Iterator[list[Document]]:
    chunk: list[Document] = []
    characters = 0
    for document in documents:
        if len(chunk) == _CHUNK_LINES or characters >= _CHUNK_CHARACTERS:
            yield chunk
            chunk = []
            characters = 0
        chunk.append(document)
        characters += len(document.text)
    if chunk:
        yield chunk


def _labelled(teacher: Tagger, chunk: list[Document]) -> list[Document]:
    """From the cache, if this teacher has labelled this chunk before."""
    if teacher.recogniser.keeps_answers:
        return teacher.predict(chunk)
    described = [teacher.recogniser.version, [(document.text, document.tokens) for document in chunk]]
    path = cache_folder() / "labels" / hashlib.sha256(ascii(described).encode()).hexdigest()[:24]
    rows: list[Any]
    try:
        rows = json.loads(path.read_bytes())
    except (OSError, ValueError):
        rows = [[span.key for span in document.entities] for document in teacher.predict(chunk)]
        with suppress(NerlabError):  # a cache that cannot be written only costs time
            write_text(path, json.dumps(rows))
    return [
        Document(document.text, [Span(*key) for key in keys], document.tokens, place=document.place)
        for document, keys in zip(chunk, rows, strict=True)
    ]


def _check_labels(teacher: Tagger, splits: Splits, changes: Changes) -> None:
    """Before any text is labelled, which may take hours or cost money."""
    given = {changes.get(label, label) for label in teacher.labels}
    unknown = changes.keys() - set(teacher.labels)
    if unknown and not splits.labels:
        raise NerlabError(f"the teacher has no label {min(unknown)}. Choose from: {', '.join(teacher.labels)}.")
    missing = sorted(set(splits.labels) - given - set(splits.unlabelled))
    if missing and splits.train and not teacher.recogniser.is_partial:
        cause = f"this teacher has no label {missing[0]}, so it would teach that there is none"
        raise NerlabError(f"{cause}. Match the labels with data.rename, or leave teacher out.")


def teach(
    teacher: Tagger, raw: list[Document], splits: Splits, data: Data, changes: Changes, share: Sharing | None = None
) -> None:
    """Add the raw text to the splits, with the teacher's labels after `changes`."""
    _check_labels(teacher, splits, changes)
    log.info(f"Labelling {len(raw):,} lines with {teacher.recogniser.name} (once; it resumes if stopped)")

    def label(chunks: Chunks) -> Chunks:
        return [_labelled(teacher, chunk) for chunk in tracked(chunks, "Labelling")]

    chunks = list(_chunks(raw))
    labelled = share(label, chunks) if share else label(chunks)
    diagnostics = Diagnostics()
    documents = answered((document for chunk in labelled for document in chunk), diagnostics)
    diagnostics.warn()
    if len(documents) < (1 - _MOST_FAILURES) * len(raw):
        raise NerlabError(f"the teacher answered for only {len(documents):,} of {len(raw):,} lines. See the warnings.")
    relabel(documents, changes, changes)
    if data.miss_rate == "auto":
        splits.miss_rate = teacher.recogniser.miss_rate
    splits.add_silver(documents, data.dev_share)
