"""Scores for the terminal."""

import sys
from collections.abc import Iterable, Sequence
from typing import Any

from rich.console import Console
from rich.table import Table
from rich.text import Text

from nerlab.errors import printable

HEADINGS = ("type", "precision", "recall", "F1", "gold", "predicted", "correct")


def standard_output() -> Console:
    """Nothing is folded to fit a pipe."""
    return Console(width=None if sys.stdout.isatty() else 1000)


def plain_table(headings: Sequence[str], rows: Iterable[Sequence[str]], words: int = 1) -> Table:
    """The first `words` columns are text, and the rest are figures."""
    table = Table(box=None, pad_edge=False, header_style="bold")
    for n, heading in enumerate(headings):
        table.add_column(Text(printable(heading)), justify="left" if n < words else "right", overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    return table


def _figure(scores: dict[str, Any]) -> str:
    """Against a teacher's labels, the harmonic mean is called agreement."""
    return "agreement" if "agreement" in scores else "F1"


def score_rows(scores: dict[str, Any]) -> list[list[str]]:
    named = [*scores["per_type"].items(), ("macro average", scores["macro"]), ("all", scores)]
    return [
        [
            name,
            *(_percent(row[key]) for key in ("precision", "recall", _figure(scores).lower())),
            *(f"{row[key]:,}" if key in row else "" for key in HEADINGS[4:]),
        ]
        for name, row in named
    ]


def _percent(value: float | None) -> str:
    return "n/a" if value is None else f"{100 * value:.2f}"


def _on_seen_spans(scores: dict[str, Any], task: str) -> str:
    seen, unseen = (f"{_percent(scores[k]['recall'])} ({scores[k]['gold']:,})" for k in ("seen", "unseen"))
    rate = _percent(scores["unseen"]["gold"] / max(scores["gold"], 1))
    return {
        "ner": f"Recall on entities seen in training: {seen}; unseen: {unseen}",
        "segmentation": f"OOV rate: {rate}; OOV recall: {unseen}; in-vocabulary recall: {seen}",
        "pos": f"Accuracy: {_percent(scores['recall'])}; on known words: {seen}; on unknown words: {unseen}",
    }[task]


def _on_the_second(paired: dict[str, Any]) -> str:
    low, high = (f"{100 * bound:+.2f}" for bound in paired["interval"])
    lead = f"{100 * paired['difference']:+.2f} (95% interval {low} to {high}), p = {paired['p_value']:.4f}"
    return f"The second predictions score {_percent(paired['f1'])}: {lead}"


def remarks(scores: dict[str, Any], task: str = "ner") -> list[str]:
    """A line for each of the further figures that `scores` holds, in the words that the task's field uses."""
    lines = []
    if "accuracy" in scores:
        lines.append(f"Token accuracy: {_percent(scores['accuracy'])} on {scores['tokens']:,} tokens")
    if "interval" in scores:
        lines.append("95% interval of {}: {} to {}".format(_figure(scores), *map(_percent, scores["interval"])))
    if new := scores.get("new_sentences"):
        figure = f"{_figure(scores)} on the other {new['sentences']:,}: {_percent(new[_figure(scores).lower()])}"
        lines.append(f"Train has {new['of'] - new['sentences']:,} of these sentences too. {figure}")
    if scores.get("is_training_score"):
        lines.append("This is a training score: the model has learnt from this text.")
    if "errors" in scores:
        lines.append("Errors: " + ", ".join(f"{n:,} {kind.replace('_', ' ')}" for kind, n in scores["errors"].items()))
    if "seen" in scores:
        lines.append(_on_seen_spans(scores, task))
    if inner := scores.get("inner"):
        lines.append(f"Recall on entities that lie inside another: {_percent(inner['recall'])} ({inner['gold']:,})")
    if "calibration_error" in scores:
        lines.append(f"Expected calibration error: {scores['calibration_error']:.3f}")
    if paired := scores.get("paired"):
        lines.append(_on_the_second(paired))
    return lines


def show_scores(scores: dict[str, Any], task: str = "ner") -> None:
    table = plain_table([_figure(scores) if name == "F1" else name for name in HEADINGS], score_rows(scores))
    table.rows[-1].style = "bold"
    standard_output().print(table)
    if lines := remarks(scores, task):
        print("", *lines, sep="\n")
