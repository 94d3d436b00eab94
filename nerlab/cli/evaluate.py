"""Score a model, and explain its errors. For example: nerlab evaluate runs/my-run test.txt --report errors.html"""

import argparse
from dataclasses import replace
from pathlib import Path

from nerlab.cli import options as shared
from nerlab.cli import results
from nerlab.corpus.reading import read_corpus
from nerlab.corpus.relabelling import parse_changes, relabel
from nerlab.corpus.schemes import UNKNOWN
from nerlab.corpus.silver import FAILURE
from nerlab.errors import log
from nerlab.scoring.analysis import analyse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_model(parser)
    parser.add_argument("file", type=Path, metavar="FILE", help="labelled text in any format")
    results.add_arguments(parser)
    shared.add_relabelling(parser)
    shared.add_reading(parser)


def run(options: argparse.Namespace) -> None:
    tagger = shared.tagger(options)
    reading = shared.reading(options)
    spec = tagger.recogniser
    corpus = read_corpus(
        options.file, replace(reading, spaces=spec.spaced if reading.spaces is None else reading.spaces)
    )
    gold = corpus.documents
    known = {*tagger.labels, UNKNOWN}
    relabel(gold, parse_changes(options.rename, options.drop))
    for document in gold:
        for label in (span.label for span in document.entities if span.label not in known):
            corpus.diagnostics.add(
                f"spans labelled {label}, which the model lacks (see --rename), counted as missed", document.place
            )
    corpus.diagnostics.warn()
    predicted = tagger.predict(gold, threshold=options.threshold)
    failed = sum(FAILURE in document.meta for document in predicted)
    if failed:
        log.warning(f"texts on which the tagger failed, whose entities count as missed: {failed:,}")
    scores = analyse(gold, predicted, spec.seen) | ({"failed": failed} if failed else {})
    results.show(options, [Path(options.model), options.file], gold, predicted, scores, spec.task)
