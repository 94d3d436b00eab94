"""Scores for the terminal."""

from typing import Any

from rich.table import Table
from rich.text import Text

from nerlab.scoring.counts import FIGURES


def score_table(scores: dict[str, Any]) -> Table:
    table = Table(box=None, pad_edge=False, header_style="bold underline")
    table.add_column("type", overflow="fold")
    for heading in ("precision", "recall", "F1", "gold", "predicted", "correct"):
        table.add_column(heading, justify="right")

    def add(name: str, row: dict[str, Any], **options: Any) -> None:
        counts = [f"{row[key]:,}" for key in ("gold", "predicted", "correct") if key in row]
        table.add_row(Text(name), *(f"{100 * row[key]:.2f}" for key in FIGURES), *counts, **options)

    for label, row in scores["per_type"].items():
        add(label, row)
    add("macro average", scores["macro"], style="dim")
    add("all", scores, style="bold")
    return table
