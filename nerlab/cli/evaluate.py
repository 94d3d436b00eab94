"""Score a model, and explain its errors. For example: nerlab evaluate runs/my-run test.txt --report errors.html"""

import argparse
from pathlib import Path

from nerlab.cli import against, results
from nerlab.cli import options as shared
from nerlab.cli.gold import read_gold
from nerlab.corpus.document import Document
from nerlab.corpus.locating import matches
from nerlab.corpus.silver import FAILURE
from nerlab.corpus.streaming import read_blocks
from nerlab.errors import NerlabError, Unlabelled, log
from nerlab.inference.loading import load_where_possible
from nerlab.inference.tagger import Tagger
from nerlab.scoring.analysis import analyse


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


def _documents(options: argparse.Namespace, tagger: Tagger) -> tuple[list[Document], list[Path], bool]:
    """And whether they have labels, which only a comparison can do without."""
    try:
        gold, paths = read_gold(options, tagger, "test")
        if not options.against or any(document.entities for document in gold):
            return gold, paths, True
    except Unlabelled:
        if not options.against:
            raise
    if options.max_drop is not None:
        raise NerlabError("--max-drop needs labelled text, and this has no labels.")
    paths = matches(options.files)
    blocks = (
        block for path in paths for block in read_blocks(str(path), shared.reading(options), tagger.recogniser.spaced)
    )
    return [Document(each.text, [], each.tokens, place=each.place) for block in blocks for each in block], paths, False


def run(options: argparse.Namespace) -> None:
    if options.max_drop is not None and not options.against:
        raise NerlabError("--max-drop compares two models. Add --against OLD.")
    tagger = shared.tagger(options)
    old = load_where_possible(options.against, options.device, options.threads) if options.against else None
    documents, paths, is_labelled = _documents(options, tagger)
    predicted = tagger.predict(documents, threshold=options.threshold)
    failed = sum(FAILURE in document.meta for document in predicted)
    if failed and failed == len(predicted):
        raise NerlabError(f"no text got an answer ({predicted[0].meta[FAILURE]}).")
    if failed:
        log.warning(f"texts on which the tagger failed, whose entities count as missed: {failed:,}")
    scores = None
    if is_labelled:
        scores = analyse(documents, predicted, tagger.recogniser.seen) | ({"failed": failed} if failed else {})
    if old:
        against.show(options, paths, documents, old.predict(documents), predicted, scores)
    elif scores:
        inputs = [Path(options.model), *(paths or map(Path, options.files))]
        results.show(options, inputs, documents, predicted, scores, tagger.recogniser.task)
