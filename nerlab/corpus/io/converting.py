"""From one format to another, perhaps as a train, a dev and a test file."""

import random
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate
from pathlib import Path

from nerlab.corpus.formats import FORMATS
from nerlab.corpus.formats.writers import brat
from nerlab.corpus.formats.writers.target import Target
from nerlab.corpus.io.reading import Corpus, read_corpus
from nerlab.corpus.io.writing import rendered, write_documents
from nerlab.corpus.text.document import Document
from nerlab.corpus.text.tasks import FILE_SCHEME, task_of
from nerlab.errors import Diagnostics, NerlabError, log
from nerlab.outputs import note_written, refuse_losing, refuse_overwriting

SPLITS = ("train", "dev", "test")


def split(documents: Sequence[Document], shares: Sequence[float], seed: int) -> list[list[Document]]:
    """Documents keep their order within each part, and those with the same text stay in the same part."""
    texts = list(dict.fromkeys(document.text for document in documents))
    random.Random(seed).shuffle(texts)
    stops = [round(len(texts) * total / sum(shares)) for total in accumulate(shares)]
    parts = [set(texts[start:stop]) for start, stop in zip([0, *stops], stops, strict=False)]
    if any(share and not part for share, part in zip(shares, parts, strict=True)):
        raise NerlabError(f"{len(texts)} distinct documents are too few for that split. Give each part a larger share.")
    return [[document for document in documents if document.text in part] for part in parts]


def _split_path(path: Path, name: str, output_format: str) -> Path:
    """out.jsonl gives out.train.jsonl, and a name with no suffix is a folder that holds train.jsonl."""
    if path.suffix and not path.is_dir():
        stem, _, suffixes = path.name.partition(".")
        return path.with_name(f"{stem}.{name}.{suffixes}")
    return path / (name if output_format == "brat" else name + (*FORMATS[output_format].suffixes, ".jsonl")[0])


def _may_be_an_input(output: Path, inputs: Sequence[Path]) -> bool:
    """Whether the last argument may be one more file of a pattern, as in `convert *.conll --to jsonl`."""
    if any(path.suffix == output.suffix and path.parent == output.parent for path in inputs):
        return True
    try:
        return any(document.entities for document in read_corpus(output).documents)
    except NerlabError:
        return False


def _content(documents: list[Document], output_format: str, target: Target) -> bytes:
    if output_format == "brat":
        return brat.pair(documents, replace(target, diagnostics=Diagnostics()))[1].encode()
    return b"".join(rendered(documents, output_format, replace(target, diagnostics=Diagnostics())))


def _drop_tokens(documents: list[Document], target: Target) -> None:
    for document in documents:
        if document.columns:
            target.diagnostics.add("documents whose token columns cannot go with characters, left out", document.place)
        document.tokens = None
        document.columns = {}


def _split_outputs(
    documents: list[Document], path: Path | None, output_format: str, shares: Sequence[float], seed: int
) -> list[tuple[Path | None, list[Document]]]:
    if path is None:
        raise NerlabError("a split needs an output name, such as out.jsonl or a folder.")
    parts = zip(SPLITS, split(documents, shares, seed), strict=False)
    return [(_split_path(path, name, output_format), part) for name, part in parts if part]


def convert(
    corpus: Corpus,
    path: Path | None,
    output_format: str,
    *,
    scheme: str | None = None,
    characters: bool = False,
    shares: Sequence[float] = (),
    seed: int = 1,
) -> None:
    documents = corpus.documents
    task = task_of(corpus.documents)
    target = Target(scheme or FILE_SCHEME[task], corpus.spaced and not characters, diagnostics=corpus.diagnostics)
    target.predicted = corpus.is_drafts
    if characters or task == "segmentation":
        _drop_tokens(documents, target)
    outputs = _split_outputs(documents, path, output_format, shares, seed) if shares else [(path, documents)]
    for output, part in outputs:
        if output is not None:
            refuse_overwriting(output, corpus.paths)
            if output.is_file() and (shares or _may_be_an_input(output, corpus.paths)):
                refuse_losing(output, _content(part, output_format, target), corpus.paths)
    for output, part in outputs:
        write_documents(part, output, output_format, target)
        if output is not None:
            note_written(output, corpus.paths)
            log.info(
                f"{output}: {len(part):,} documents, {sum(len(d.entities) for d in part):,} spans, {output_format}"
            )
    target.diagnostics.warn()
