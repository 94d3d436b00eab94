"""Find each label's threshold for a wanted precision. For example: nerlab thresholds zh dev.jsonl --precision 0.95"""

import argparse
import json
from pathlib import Path

import yaml

from nerlab.cli import options as shared
from nerlab.cli.gold import read_gold
from nerlab.errors import Location, NerlabError, log, printable
from nerlab.files import write_text
from nerlab.inference.tagging.loading import load
from nerlab.scoring.counts import span_pairs
from nerlab.scoring.tables import plain_table, standard_output
from nerlab.scoring.thresholds import Choice, choose_all, least_spans

_HEADINGS = ("label", "threshold", "precision", "at least", "recall", "recall before", "spans")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help=shared.MODEL_HELP)
    parser.add_argument("files", nargs="+", metavar="FILE", help="labelled text that the model did not learn from")
    parser.add_argument(
        "--precision", type=float, default=0.95, metavar="P", help="the precision to reach; default %(default)s"
    )
    parser.add_argument("-o", "--output", type=Path, metavar="OUT.yaml", help="a file for --threshold")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    shared.add_rules(parser, "rules that will go with the model")
    parser.add_argument("--device", default="cpu", help="cpu (the default), cuda, cuda:1, …")
    parser.add_argument("--threads", type=int, metavar="N", help="CPU threads")
    shared.add_code(parser)
    shared.add_relabelling(parser)
    shared.add_reading(parser)


def _shortfall(label: str, choice: Choice, precision: float) -> str:
    wanted = f"{100 * precision:g}%"
    if choice.more_spans is None:
        return f"{label} cannot reach {wanted}: even its most confident spans fall short. It gets no threshold."
    cause = f"{label} gets no threshold, since its {choice.spans:,} spans are too few to show a precision of {wanted}"
    least = least_spans(precision)
    return f"{cause}. Label more text" + (f": that takes at least {least:,} spans." if choice.spans < least else ".")


def _row(label: str, choice: Choice) -> list[str]:
    shares = (choice.precision, choice.lower_bound, choice.recall, choice.recall_before)
    threshold = "none" if choice.threshold is None else f"{choice.threshold:.4f}"
    return [label, threshold, *(f"{100 * share:.2f}" for share in shares), f"{choice.spans:,}"]


def run(options: argparse.Namespace) -> None:
    if not 0 < options.precision < 1:
        raise NerlabError(f"--precision is a fraction between 0 and 1, such as 0.95, not {options.precision:g}.")
    tagger = load(options.model, device=options.device, threads=options.threads, rules=options.rules)
    if not tagger.recogniser.gives_confidence:
        raise NerlabError(f"{tagger.recogniser.name} gives no confidence, so it can have no thresholds.")
    tagger.thresholds = {}  # the new ones will replace any that it carries
    gold = read_gold(options, tagger, "dev")
    if gold.learnt:
        cause = "the model has learnt from this, so the precision would not hold on new text"
        raise NerlabError(f"{cause}. Give labelled text that it was not trained on.", Location(gold.learnt[0]))
    predicted = gold.predictions(tagger)
    scored_as = {label: new for label in tagger.recogniser.labels if (new := gold.changes.get(label, label))}
    pairs = span_pairs(gold.documents, predicted)
    merged = choose_all(predicted, pairs, sorted(set(scored_as.values())), options.precision)
    choices = {label: merged[new] for label, new in scored_as.items()}
    found = {label: choice.threshold for label, choice in choices.items() if choice.threshold is not None}
    notes = [_shortfall(label, choice, options.precision) for label, choice in choices.items() if label not in found]
    if options.json:
        rows = {label: choice._asdict() for label, choice in choices.items()}
        print(json.dumps({"precision": options.precision, "labels": rows}, ensure_ascii=False, indent=2))
    else:
        standard_output().print(plain_table(_HEADINGS, [_row(*item) for item in choices.items()]))
    for note in notes:
        log.warning(note)
    if options.output:
        comments = "".join(f"# {printable(' '.join(note.split()))}\n" for note in notes)
        write_text(options.output, comments + yaml.safe_dump(found, allow_unicode=True))
        log.info(f"Wrote {options.output}")
