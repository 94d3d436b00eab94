"""Score a model, and explain its errors. For example: nerlab evaluate runs/my-run test.txt --report errors.html"""

import argparse
from pathlib import Path
from typing import Any

from nerlab.cli import against, results
from nerlab.cli import options as shared
from nerlab.cli.gold import Gold, read_gold
from nerlab.corpus.io.streaming import read_blocks
from nerlab.corpus.splits.locating import matches
from nerlab.corpus.text.document import Document
from nerlab.corpus.text.relabelling import parse_changes
from nerlab.errors import NerlabError, Unlabelled, log
from nerlab.inference.tagging.loading import load_where_possible
from nerlab.inference.tagging.tagger import Tagger
from nerlab.scoring.analysis import analyse, on_new_sentences
from nerlab.scoring.counts import span_pairs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_model(parser)
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help=f"{shared.FILES_HELP}; or a dataset, as resume or resume:dev"
    )
    results.add_arguments(parser)
    parser.add_argument("--against", metavar="OLD", help="compare with this model; FILE may then be raw text")
    parser.add_argument("--max-drop", type=float, metavar="POINTS", help="fail if any label's F1 falls by more")
    shared.add_relabelling(parser)
    shared.add_reading(parser)


def _raw_text(options: argparse.Namespace, tagger: Tagger) -> Gold:
    if options.max_drop is not None:
        raise NerlabError("--max-drop needs labelled text, and this has no labels.")
    reading = shared.reading(options)
    blocks = (
        block for path in matches(options.files) for block in read_blocks(str(path), reading, tagger.recogniser.spaced)
    )
    documents = [Document(each.text, [], each.tokens, place=each.place) for block in blocks for each in block]
    return Gold(documents, parse_changes(options.rename, options.drop), [], [], is_raw=True)


def _read(options: argparse.Namespace, tagger: Tagger) -> Gold:
    """Only a comparison of two models can do without labels."""
    try:
        gold = read_gold(options, tagger, "test")
    except Unlabelled:
        if not options.against:
            raise
        return _raw_text(options, tagger)
    has_labels = any(document.entities for document in gold.documents)
    return gold if has_labels or not options.against else _raw_text(options, tagger)


def _scores(gold: Gold, predicted: list[Document], tagger: Tagger) -> dict[str, Any]:
    scores = analyse(gold.documents, predicted, tagger.recogniser.seen)
    scores |= on_new_sentences(gold.documents, span_pairs(gold.documents, predicted), gold.train)
    if failed := sum(bool(document.failure) for document in predicted):
        log.warning(f"texts on which the tagger failed, whose entities count as missed: {failed:,}")
        scores["failed"] = failed
    if gold.learnt:
        scores["is_training_score"] = True
    return scores


def run(options: argparse.Namespace) -> None:
    if options.max_drop is not None and not options.against:
        raise NerlabError("--max-drop compares two models. Add --against OLD.")
    tagger = shared.tagger(options)
    old = load_where_possible(options.against, options.device, options.threads) if options.against else None
    gold = _read(options, tagger)
    predicted = gold.predictions(tagger, options.threshold)
    if predicted and all(document.failure for document in predicted):
        raise NerlabError(f"no text got an answer ({predicted[0].failure}).")
    scores = None if gold.is_raw else _scores(gold, predicted, tagger)
    if old:
        against.show(options, gold.documents, gold.predictions(old), predicted, scores)
    elif scores:
        inputs = [Path(options.model), *map(Path, options.files)]
        results.show(options, inputs, gold.documents, predicted, scores, tagger.recogniser.task)
