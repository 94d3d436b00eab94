"""What a long `nerlab predict` needs: progress, and a journal from which it can go on."""

import argparse
import hashlib
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from datetime import timedelta
from pathlib import Path

from nerlab import __version__
from nerlab.corpus.document import Document
from nerlab.corpus.formats.writers.target import ENTITIES, Target
from nerlab.corpus.writing import write_documents
from nerlab.errors import log
from nerlab.inference.journal import Blocks, Journal
from nerlab.inference.loading import stamp
from nerlab.progress import QUIET, bar

_DECIDING = ("rules", "consistent", "labels", "threshold", "top_k", "explain", "join_lines", "numbers", "unsure_share")


def with_progress(documents: Iterable[Document], file: Path, *, on_a_bar: bool) -> Iterator[Document]:
    """By the lines of the file. Away from a terminal it is a line of the log, now and then."""
    total = None
    started = time.monotonic()
    first = None
    if file.is_file() and file.suffix.lower() not in (".xlsx", ".parquet", ".zip", ".gz"):
        with file.open("rb") as opened:
            total = sum(block.count(b"\n") for block in iter(lambda: opened.read(1 << 20), b"")) + 1
    progress = bar(shown=on_a_bar)
    due = started + QUIET
    task = progress.add_task("Tagging", total=total)
    with nullcontext() if progress.disable else progress:
        for count, document in enumerate(documents):
            line = (document.place and document.place.line) or count
            first = line if first is None else first
            if count % 100 == 0:
                progress.update(task, completed=line, description=f"Line {line:,}")
                if progress.disable and total and line > first and (now := time.monotonic()) > due:
                    left = timedelta(seconds=round((now - started) * (total - line) / (line - first)))
                    due = now + QUIET
                    log.info(f"Line {line:,} of {total:,}; about {left} left")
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
    try:
        journal.fill(blocks, tag)
    except BaseException:
        if journal.path.exists():
            log.info(f"The work so far is in {journal.path}. Run the command again to go on from there.")
        raise
    if name == "jsonl" and target.field == ENTITIES:
        journal.become_the_output()
    else:
        write_documents(journal.documents(), journal.output, name, target)
    journal.clear()
