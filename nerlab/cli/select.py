"""Choose the texts to label next. For example: nerlab select runs/mine raw.txt -n 200 --skip done.jsonl -o next.json

With no MODEL, they are chosen by diversity alone. For a dev or a test set, choose them with --random.
"""

import argparse
from pathlib import Path

from nerlab.cli import options as shared
from nerlab.corpus.files.schema import Schema
from nerlab.corpus.formats import WRITERS
from nerlab.corpus.formats.writers.target import Target
from nerlab.corpus.io.reading import read_corpus
from nerlab.corpus.io.streaming import INPUTS, read_blocks
from nerlab.corpus.io.writing import check_output, output_format, sheet_aware, write_documents
from nerlab.corpus.text.document import Document
from nerlab.corpus.text.tasks import FILE_SCHEME
from nerlab.errors import NerlabError, log
from nerlab.labelling.selecting import select


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", nargs="?", metavar="MODEL", help=shared.MODEL_HELP)
    parser.add_argument("pool", metavar="POOL", help="raw text, as `nerlab predict` takes it")
    parser.add_argument("-n", "--count", type=shared.count, default=100, metavar="N", help="how many; %(default)s")
    parser.add_argument(
        "--skip", action="append", default=[], type=Path, metavar="FILE", help="what is labelled already; repeatable"
    )
    parser.add_argument("-o", "--output", type=Path, metavar="OUT", help="a file, whose suffix picks the format")
    parser.add_argument("--to", choices=WRITERS, metavar="FORMAT", help="%(choices)s")
    parser.add_argument("--random", action="store_true", help="draw the texts at random, as a dev or a test set needs")
    parser.add_argument("--seed", type=int, default=1, help="for --random, and when there is no model")
    shared.add_code(parser)
    shared.add_tagging(parser)
    shared.add_reading(parser, INPUTS)


def _labelled(path: Path) -> list[Document]:
    """A labelled file in any format, or else raw text."""
    try:
        return read_corpus(path, Schema(predicted=True)).documents
    except NerlabError:
        if path.suffix.lower() != ".txt":
            raise
        log.info(f"{path} has no labels, so its lines are skipped as they stand")
        return [document for block in read_blocks(str(path), Schema(), None) for document in block]


def run(options: argparse.Namespace) -> None:
    output = None if options.output == Path("-") else options.output
    name = output_format(output, options.to)
    pool = Path(options.pool).expanduser()
    if output:
        check_output(output, name)
    labelled = [document for path in options.skip for document in _labelled(path)]
    tagger = shared.tagger(options) if options.model else None
    target = Target(spaced=None, predicted=True)
    if tagger:
        target = Target(FILE_SCHEME[tagger.recogniser.task], tagger.recogniser.spaced, predicted=True)

    blocks = read_blocks(options.pool, shared.reading(options), target.spaced)
    chosen = select(blocks, options.count, tagger, labelled, options.seed, at_random=options.random)
    if not chosen:
        raise NerlabError(f"{pool} has no text that is not labelled already. Give more raw text.")
    if len(chosen) < options.count:
        log.warning(f"the pool has only {len(chosen):,} texts that are neither labelled nor near-duplicates.")
    for document in chosen:
        document.entities = shared.confident(document.entities, options.threshold)
    write_documents(chosen, output, sheet_aware(pool, output, name, options.to, target), target)
    characters = sum(len(document.text) for document in chosen)
    log.info(f"Chose {len(chosen):,} texts, of {characters:,} characters" + (f", into {output}" if output else ""))
    target.diagnostics.warn()
