"""How `score` and `evaluate` give their results."""

import argparse
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from nerlab.corpus.text.document import Document
from nerlab.errors import log
from nerlab.files import write_text
from nerlab.scoring.report.page import report
from nerlab.scoring.tables import show_scores


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument("--report", type=Path, metavar="OUT.html", help="also write a page with the wrong sentences")


def _history(run: Path) -> list[dict[str, float]]:
    try:
        rows = json.loads((run / "metrics.json").read_bytes())["history"]
        return [{key: float(row[key]) for key in ("loss", "dev_f1")} for row in rows]
    except (OSError, ValueError, KeyError, TypeError):  # it is not a finished run
        return []


def show(
    options: argparse.Namespace,
    inputs: Sequence[Path],
    gold: Sequence[Document],
    predicted: Sequence[Document],
    scores: dict[str, Any],
    task: str = "ner",
) -> None:
    """The last of `inputs` is the gold file, and the one before it is the model or the predictions."""
    if options.report:
        title = " on ".join(path.resolve().name for path in inputs[-2:])
        write_text(options.report, report(title, gold, predicted, scores, task, _history(inputs[0])))
        log.info(f"Wrote {options.report}")
    if options.json:
        print(json.dumps(scores, ensure_ascii=False, indent=2))
    else:
        show_scores(scores, task)
