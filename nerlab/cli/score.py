"""Score predictions against gold labels. For example: nerlab score gold.conll predicted.jsonl

One file is scored on its last two columns, as conlleval reads them.
"""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

from nerlab.cli import options as shared
from nerlab.cli import results
from nerlab.corpus.files.schema import Schema
from nerlab.corpus.io.reading import read_corpus
from nerlab.corpus.text.document import Document
from nerlab.corpus.text.relabelling import parse_changes, relabel
from nerlab.scoring.aligning import read_both, read_predictions
from nerlab.scoring.analysis import analyse
from nerlab.scoring.counts import Counts, span_pairs
from nerlab.scoring.significance import paired_test


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("gold", type=Path, metavar="GOLD", help="labelled text in any format, as the flags describe")
    parser.add_argument("predicted", type=Path, nargs="?", metavar="PREDICTED", help="the same text, in any format")
    parser.add_argument("second", type=Path, nargs="?", metavar="SECOND", help="more predictions, for a paired test")
    parser.add_argument(
        "--predictions-in", metavar="N|NAME", help="the column or the field of PREDICTED that holds them"
    )
    results.add_arguments(parser)
    shared.add_reading(parser)
    shared.add_relabelling(parser)


def _relabel(options: argparse.Namespace, *sides: list[Document]) -> None:
    """Gold and predictions change alike. A label needs to occur in only one of them."""
    relabel([document for side in sides for document in side], parse_changes(options.rename, options.drop))


def run(options: argparse.Namespace) -> None:
    reading = shared.reading(options)
    more = dict[str, Any]()
    if options.predicted is None:
        gold, predicted, more = read_both(options.gold, reading)
        _relabel(options, gold, predicted)
    else:
        corpus = read_corpus(options.gold, reading)
        corpus.check_as_gold()
        corpus.diagnostics.warn()
        gold = corpus.documents
        chosen = options.predictions_in or ""
        detected = Schema(spaces=reading.spaces, strict=reading.strict, tag_names=reading.tag_names, predicted=True)
        is_column = chosen.removeprefix("-").isdecimal()
        if is_column:
            detected = replace(detected, tag_column=int(chosen))
        else:
            detected = replace(detected, spans_field=chosen or None)
        predicted = read_predictions(gold, options.predicted, detected)
        other = read_predictions(gold, options.second, detected) if options.second else []
        _relabel(options, gold, predicted, other)
        if options.second:
            second = span_pairs(gold, other)
            more["paired"] = {"f1": Counts.of(second).scores()["f1"]} | paired_test(span_pairs(gold, predicted), second)
    inputs = [path for path in (options.second, options.predicted, options.gold) if path]
    results.show(options, inputs, gold, predicted, analyse(gold, predicted) | more)
