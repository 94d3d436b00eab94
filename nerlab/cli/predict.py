"""Tag raw text, a document to a line. For example: nerlab predict runs/my-run --text 南京市长江大桥"""

import argparse
import hashlib
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from datetime import timedelta
from pathlib import Path
from typing import Any

from nerlab import __version__
from nerlab.cli import options as shared
from nerlab.corpus.document import Document
from nerlab.corpus.formats import WRITERS
from nerlab.corpus.formats.writers.target import Target
from nerlab.corpus.schemes import FILE_SCHEMES
from nerlab.corpus.silver import FAILURE
from nerlab.corpus.streaming import INPUTS, read_blocks
from nerlab.corpus.tasks import FILE_SCHEME
from nerlab.corpus.writing import check_output, output_format, sheet_aware, write_documents
from nerlab.errors import NerlabError, log
from nerlab.inference.journal import Blocks, Journal
from nerlab.inference.loading import stamp
from nerlab.progress import QUIET, bar


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_model(parser)
    parser.add_argument(
        "file", nargs="?", metavar="FILE", help="text, JSONL, a sheet, a page or a folder; - is standard input"
    )
    parser.add_argument("--text", action="append", metavar="T", help="tag this instead; it may be repeated")
    parser.add_argument("-o", "--output", type=Path, metavar="OUT", help="a file, whose suffix picks the format")
    parser.add_argument("--to", choices=WRITERS, metavar="FORMAT", help="%(choices)s; colour on a terminal, or jsonl")
    parser.add_argument(
        "--scheme", choices=FILE_SCHEMES, type=shared.scheme, metavar="SCHEME", help="of written tags: %(choices)s"
    )
    parser.add_argument("--top-k", type=int, metavar="K", help="also give the K most probable readings")
    parser.add_argument(
        "--explain", action="store_true", help="also give a lattice's fused words, or max_match's ambiguities"
    )
    parser.add_argument("--skip-bad", action="store_true", help="report a record that cannot be read, and go on")
    shared.add_join_lines(parser)
    shared.add_reading(parser, INPUTS)


def _with_progress(documents: Iterable[Document], file: Path, *, on_a_bar: bool) -> Iterator[Document]:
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


def _job(options: argparse.Namespace) -> str:
    """A digest of what decides the results, apart from the input."""
    files = stamp(options.model, options.add_words, options.rules) or options.model
    return hashlib.sha256(ascii([__version__, files, _tagging_options(options)]).encode()).hexdigest()


def _tagging_options(options: argparse.Namespace) -> dict[str, Any]:
    return {name: getattr(options, name) for name in ("threshold", "top_k", "explain", "join_lines")}


def _blocks(options: argparse.Namespace, source: Path, target: Target) -> Iterator[list[Document]]:
    def skip(error: NerlabError) -> None:
        log.warning(f"skipped {error}")
        target.diagnostics.add("bad records, skipped", None)

    if options.text:
        yield list(map(Document, options.text))
        return
    reading = shared.reading(options)
    on_error = skip if options.skip_bad else None
    for block in read_blocks(options.file or "-", reading, target.spaced, on_error, paragraphs=options.join_lines):
        target.note_columns(source, block)
        yield block


def _tag_into(
    journal: Journal, blocks: Blocks, tag: Callable[[Blocks], Iterator[Document]], name: str, target: Target
) -> None:
    try:
        journal.fill(blocks, tag)
    except BaseException:
        if journal.path.exists():
            log.info(f"The work so far is in {journal.path}. Run the command again to go on from there.")
        raise
    if name == "jsonl":
        journal.become_the_output()
    else:
        write_documents(journal.documents(), journal.output, name, target)
    journal.clear()


def run(options: argparse.Namespace) -> None:
    if options.text is not None and options.file is not None:
        raise NerlabError("give either FILE or --text, not both.")
    if options.text is None and options.file is None and sys.stdin.isatty():
        raise NerlabError("there is nothing to tag. Give a FILE, --text TEXT, or - to type lines.")
    output = None if options.output == Path("-") else options.output
    on_screen = output is None and sys.stdout.isatty()
    name = output_format(output, options.to or ("colour" if on_screen else None))
    if (options.top_k or options.explain) and name not in ("jsonl", "colour"):
        raise NerlabError(f"{name} has no place for --top-k or --explain. Use --to jsonl.")
    source = Path(options.file or "/dev/stdin").expanduser()
    tagger = shared.tagger(options)
    target = Target(options.scheme or FILE_SCHEME[tagger.recogniser.task], tagger.recogniser.spaced, predicted=True)
    name = sheet_aware(source, output, name, options.to, target)
    blocks = _blocks(options, source, target)

    def each(blocks: Blocks) -> Iterator[Document]:
        for block in blocks:
            yield from tagger.stream(block, **_tagging_options(options))
            sys.stdout.flush()  # whoever feeds the pipe may be waiting for this answer

    def tagged(blocks: Blocks) -> Iterator[Document]:
        return each(blocks) if options.text else _with_progress(each(blocks), source, on_a_bar=not on_screen)

    def kept(documents: Iterable[Document]) -> Iterator[Document]:
        """Only JSONL can say that a text has no answer. Elsewhere it would seem to have no entities."""
        for document in documents:
            if FAILURE in document.meta and name != "jsonl":
                target.diagnostics.add("texts on which the tagger failed, left out", document.place)
            else:
                yield document

    is_device = output is not None and output.exists() and not (output.is_file() or output.is_dir())
    if output is None or options.text or is_device or tagger.recogniser.keeps_answers:
        write_documents(kept(tagged(blocks)), output, name, target, [source])
    else:
        check_output(output, name, [source])
        _tag_into(Journal(output, _job(options)), blocks, tagged, name, target)
    target.diagnostics.warn()
