"""What a long `nerlab predict` needs: progress, and a journal from which it can go on."""

import argparse
import hashlib
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from nerlab import __version__
from nerlab.corpus.formats.writers.target import ENTITIES, Target
from nerlab.corpus.io.writing import write_documents
from nerlab.corpus.text.document import Document
from nerlab.inference.tagging.journal import Blocks, Journal
from nerlab.inference.tagging.loading import stamp
from nerlab.progress import tracked

_DECIDING = ("rules", "consistent", "labels", "threshold", "top_k", "explain", "join_lines", "numbers", "unsure_share")


def _line_count(file: Path) -> int | None:
    if not file.is_file() or file.suffix.lower() in (".xlsx", ".parquet", ".zip", ".gz", ".docx"):
        return None
    with file.open("rb") as opened:
        return sum(block.count(b"\n") for block in iter(lambda: opened.read(1 << 20), b"")) + 1


def with_progress(documents: Iterable[Document], file: Path, *, on_a_bar: bool) -> Iterator[Document]:
    """Yield the documents, and show how far through the lines of the file they are."""
    with tracked(None, "Tagging line", _line_count(file), shown=on_a_bar) as progress:
        for count, document in enumerate(documents):
            if count % 100 == 0:
                progress.update(((document.place and document.place.line) or count) - progress.n)
            yield document


def job_digest(options: argparse.Namespace, *more: object) -> str:
    """Of what decides the results, apart from the input."""
    files = stamp(options.model, *options.add_words or (), *options.rules or ()) or options.model
    larger = options.unsure_to and (stamp(options.unsure_to) or options.unsure_to)
    described = [__version__, files, larger, [getattr(options, name) for name in _DECIDING], *more]
    return hashlib.sha256(ascii(described).encode()).hexdigest()


def tag_into(
    journal: Journal, blocks: Blocks, tag: Callable[[Blocks], Iterator[Document]], name: str, target: Target
) -> None:
    with journal.held():
        journal.fill(blocks, tag)
        if name == "jsonl" and target.field == ENTITIES:
            journal.become_the_output()
        else:
            write_documents(journal.documents(), journal.output, name, target)
