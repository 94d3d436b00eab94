"""Distillation's first half: a teacher labels raw text, which joins the splits as silver."""

import json
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence

from nerlab import cache
from nerlab.corpus.files.schema import Schema
from nerlab.corpus.io.streaming import read_blocks
from nerlab.corpus.splits.dividing import Splits
from nerlab.corpus.splits.keys import Data
from nerlab.corpus.splits.locating import listed, matches
from nerlab.corpus.splits.silver import LEAKS, new_texts
from nerlab.corpus.text.document import SILENT, Document, known
from nerlab.corpus.text.relabelling import Changes, relabel
from nerlab.corpus.text.spans import Span, free_of
from nerlab.corpus.text.tokenising import is_spaced
from nerlab.errors import Diagnostics, Location, NerlabError, log
from nerlab.inference.tagging.tagger import Tagger
from nerlab.progress import tracked

_CHUNK_LINES = 500  # at most, between one save and the next
_CHUNK_CHARACTERS = 30_000  # likewise; a transformer takes a minute or two for these
_MOST_FAILURES = 0.5
_USUAL_DENSITY = 0.01  # entities for each character, where no gold text says
_LEAST_FILLED = 20  # spans
_SPARSE = 0.1  # of the usual density

Chunks = Sequence[list[Document]]
Sharing = Callable[[Callable[[Chunks], Chunks], Chunks], Chunks]  # how a job's processes divide some work


def raw_text(data: Data, splits: Splits) -> tuple[list[Document], int]:
    """The lines to label, and how many were left out for being in dev or test."""
    paths = matches(listed(data.unlabelled))
    has_labelled = bool(splits.train or splits.dev or splits.test or splits.labels)
    options = Schema() if has_labelled else data.reading  # the data.* keys describe the labelled files
    spaced = splits.spaced if has_labelled else data.spaces
    blocks = (block for path in paths for block in read_blocks(str(path), options, spaced))
    lines = (document for block in blocks for document in block)
    diagnostics = Diagnostics()
    kept = new_texts(lines, splits.held_out, splits.train + splits.silver, diagnostics)
    diagnostics.warn()
    if not kept:
        raise NerlabError("there is no new text in this file. Check data.unlabelled.", Location(str(paths[0])))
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
    path = cache.entry("labels", teacher.recogniser.version, [(each.text, each.tokens) for each in chunk])
    try:
        rows = json.loads(cache.recall(path) or b"")
    except ValueError:
        rows = [[span.key for span in document.entities] for document in teacher.predict(chunk)]
        cache.remember(path, json.dumps(rows).encode())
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


def _density(documents: Sequence[Document], labels: Collection[str]) -> float:
    """Entities for each character; of these labels, if there are any."""
    count = sum(span.label in labels or not labels for document in documents for span in document.entities)
    return count / max(sum(len(document.text) for document in documents), 1)


def _warn_if_sparse(documents: list[Document], splits: Splits) -> None:
    """As when a teacher does not know the language."""
    usual = _density(splits.train or splits.dev or splits.test, ()) or _USUAL_DENSITY
    found = _density(documents, splits.labels)
    if found < _SPARSE * usual:
        cause = f"the teacher found very few entities: {1000 * found:.1f} in a thousand characters"
        log.warning(f"{cause}. Its student will learn to find as few. Check it on this text with `nerlab predict`.")


def teach(
    teacher: Tagger, raw: list[Document], splits: Splits, data: Data, changes: Changes, share: Sharing | None = None
) -> None:
    """Add the raw text to the splits, with the teacher's labels after `changes`."""
    _check_labels(teacher, splits, changes)
    log.info(f"Labelling {len(raw):,} lines with the teacher (once; it resumes if stopped)")

    def label(chunks: Chunks) -> Chunks:
        return [_labelled(teacher, chunk) for chunk in tracked(chunks, "Labelling")]

    chunks = list(_chunks(raw))
    labelled = share(label, chunks) if share else label(chunks)
    diagnostics = Diagnostics()
    documents = list(known((document for chunk in labelled for document in chunk), diagnostics))
    diagnostics.warn()
    if len(documents) < (1 - _MOST_FAILURES) * len(raw):
        raise NerlabError(f"the teacher answered for only {len(documents):,} of {len(raw):,} lines. See the warnings.")
    relabel(documents, changes, changes)
    _warn_if_sparse(documents, splits)
    if not (splits.train or splits.silver) and data.task == "auto":
        splits.task = teacher.recogniser.task
    if teacher.recogniser.is_partial:
        silent = sorted(set(splits.labels) - {changes.get(label, label) for label in teacher.labels})
        for document in documents:
            document.meta = document.meta | {SILENT: silent}
    if data.miss_rate == "auto":
        splits.miss_rate = teacher.recogniser.miss_rate
    splits.add_silver(documents, data.dev_share)


def fill_in(old: Tagger, splits: Splits) -> None:
    """Have the model that is being fine-tuned add the labels that the new data lacks, so that it does not forget them.

    Where one of its entities meets one of the data's, the data's stands. A label that it hardly finds
    stays unknown: text with no example of it would teach that there is no such thing.
    """
    log.info(f"The old model fills in {', '.join(splits.unlabelled)} on the new sentences (old_labels=keep does not)")
    documents = splits.train + splits.silver
    twins = Counter[tuple[str, str]]()  # how often the data gives another label to just what the old model finds
    for document, tagged in zip(documents, old.stream(documents), strict=True):
        wanted = [span for span in tagged.entities if span.label in splits.unlabelled]
        labels = {(span.start, span.end): span.label for span in document.entities}
        twins.update((labels[span.key[:2]], span.label) for span in wanted if span.key[:2] in labels)
        free = list(filter(free_of(document.entities), wanted))
        document.entities = sorted(document.entities + free, key=lambda span: span.key)
    counts = Counter(span.label for document in documents for span in document.entities)
    for (new, earlier), count in twins.items():
        if 2 * count > counts[new]:
            remedy = f"If they mean the same, add data.rename={new}:{earlier}, or old_labels=drop."
            log.warning(f"the old model calls most of your {new} spans {earlier}, and will give both labels. {remedy}")
    splits.filled = {label for label in splits.unlabelled if counts[label] >= _LEAST_FILLED}
