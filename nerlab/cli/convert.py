"""Convert between formats and tag schemes. For example: nerlab convert export.json corpus.conll --split 80,10,10"""

import argparse
from pathlib import Path

from nerlab.cli import options as shared
from nerlab.corpus.formats import WRITERS
from nerlab.corpus.io.converting import convert
from nerlab.corpus.io.reading import read_together
from nerlab.corpus.io.writing import output_format
from nerlab.corpus.splits.locating import matches
from nerlab.corpus.text.relabelling import parse_changes, relabel
from nerlab.corpus.text.schemes import FILE_SCHEMES


def shares(text: str) -> list[float]:
    values = [float(part) for part in text.replace("/", ",").replace(":", ",").split(",")]
    if len(values) not in (2, 3) or not all(0 <= value < 1e9 for value in values) or not values[0]:
        raise ValueError(text)
    return values


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", nargs="+", type=Path, metavar="IN", help=shared.FILES_HELP)
    parser.add_argument("output", type=Path, metavar="OUT", help="its suffix picks the format; - is standard output")
    parser.add_argument("--to", choices=WRITERS, metavar="FORMAT", help="%(choices)s")
    parser.add_argument("--scheme", choices=FILE_SCHEMES, type=str.lower, metavar="SCHEME", help="%(choices)s")
    parser.add_argument("--characters", action="store_true", help="write a character to a row, not a token")
    parser.add_argument("--split", type=shares, default=(), metavar="80,10,10", help="shares of train, dev and test")
    parser.add_argument("--seed", type=int, default=1, help="for the split")
    shared.add_relabelling(parser)
    shared.add_reading(parser)


def run(options: argparse.Namespace) -> None:
    path = None if options.output == Path("-") else options.output
    name = output_format(path, options.to)
    corpus = read_together(matches(options.input), shared.reading(options))
    relabel(corpus.documents, parse_changes(options.rename, options.drop))
    choices = {"scheme": options.scheme, "characters": options.characters, "shares": options.split}
    convert(corpus, path, name, **choices, seed=options.seed)
