"""Print how a labelled file would be read. For example: nerlab schema train.json > schema.yaml

Fix the result, and give it back with --schema FILE, or with data.schema=FILE in training.
"""

import argparse
from pathlib import Path

from nerlab.cli import options as shared
from nerlab.corpus.io.reading import read_corpus
from nerlab.errors import log


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="labelled text in any format")
    shared.add_reading(parser)


def run(options: argparse.Namespace) -> None:
    corpus = read_corpus(options.file, shared.reading(options))
    log.info(corpus.describe())
    corpus.diagnostics.warn()
    print(corpus.schema.dumps(), end="")
