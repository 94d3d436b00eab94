"""Tag raw text, a document to a line. For example: nerlab predict runs/my-run --text 南京市长江大桥"""

import argparse
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

from nerlab.cli import options as shared
from nerlab.corpus.document import Document
from nerlab.corpus.formats import WRITERS
from nerlab.corpus.formats.base import Target
from nerlab.corpus.schemes import FILE_SCHEMES
from nerlab.corpus.streaming import INPUTS, read_blocks
from nerlab.corpus.tasks import FILE_SCHEME
from nerlab.corpus.writing import output_format, write_documents
from nerlab.errors import NerlabError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_model(parser)
    parser.add_argument("file", nargs="?", metavar="FILE", help="text or JSONL; - or nothing reads standard input")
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
    shared.add_reading(parser, INPUTS)


def _with_progress(documents: Iterable[Document]) -> Iterator[Document]:
    from rich.console import Console
    from rich.live import Live
    from rich.spinner import Spinner

    spinner = Spinner("dots", "Tagging")
    with Live(spinner, console=Console(stderr=True), transient=True, redirect_stdout=False):
        for count, document in enumerate(documents, 1):
            if count % 1000 == 0:
                spinner.update(text=f"Tagged {count:,} documents")
            yield document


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
    tagger = shared.tagger(options)
    spec = tagger.spec

    def tagged() -> Iterator[Document]:
        spaced = spec.spaced
        for block in (
            [options.text] if options.text else read_blocks(options.file or "-", shared.reading(options), spaced)
        ):
            yield from tagger.stream(block, threshold=options.threshold, top_k=options.top_k, explain=options.explain)
            sys.stdout.flush()  # whoever feeds the pipe may be waiting for this answer

    target = Target(options.scheme or FILE_SCHEME[spec.task], spec.spaced, predicted=True)
    documents = _with_progress(tagged()) if sys.stderr.isatty() and not on_screen and not options.text else tagged()
    write_documents(documents, output, name, target, [Path(options.file or "/dev/stdin")])
    target.tally.warn()
