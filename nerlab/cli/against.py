"""`nerlab evaluate --against`: a new model beside an old one."""

import argparse
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from nerlab.corpus.text.document import Document
from nerlab.errors import NerlabError, log, printable
from nerlab.files import write_text
from nerlab.scoring import changes
from nerlab.scoring.counts import Key, span_pairs
from nerlab.scoring.report.changes import report
from nerlab.scoring.tables import plain_table, standard_output

_SHOWN = 20  # disagreements on the terminal


def _spans(spans: set[Key], text: str) -> list[dict[str, Any]]:
    return [
        {"start": start, "end": end, "label": label, "text": text[start:end]} for start, end, label in sorted(spans)
    ]


def _record(difference: changes.Difference) -> dict[str, Any]:
    document, old, new, _ = difference
    sides = {"only_old": _spans(old - new, document.text), "only_new": _spans(new - old, document.text)}
    return {"text": document.text, "place": document.place and str(document.place)} | sides


def _list(records: Sequence[dict[str, Any]]) -> None:
    for record in records[:_SHOWN]:
        old, new = (
            ", ".join(f"{s['text']} {s['label']}" for s in record[side]) or "nothing"
            for side in ("only_old", "only_new")
        )
        print(printable(f"{record['place']}: {old} → {new}"))
    if len(records) > _SHOWN:
        print(f"… and {len(records) - _SHOWN:,} more, which --report and --json list")


def _fallen(figures: dict[str, Any], most: float) -> list[str]:
    falls = {label: round(-100 * change["difference"], 6) for label, change in figures["per_type"].items()}
    return [f"{label} by {fall:.2f}" for label, fall in falls.items() if fall > most]


def show(
    options: argparse.Namespace,
    documents: list[Document],
    old: list[Document],
    new: list[Document],
    scores: dict[str, Any] | None,
) -> None:
    """`scores` are the new model's, and None for raw text."""
    kept = [row for row, pair in enumerate(zip(old, new, strict=True)) if all(not each.failure for each in pair)]
    if not kept:
        raise NerlabError("there is no text that both models answered. See the warnings.")
    if len(kept) < len(documents):
        log.warning(f"texts on which either model failed, left out of the comparison: {len(documents) - len(kept):,}")
    documents, old, new = ([side[row] for row in kept] for side in (documents, old, new))
    before, after = (span_pairs(documents, side) for side in (old, new))
    found = changes.differences(documents, before, after, scores is not None)
    if scores is None:
        figures: dict[str, Any] = {"per_type": changes.disagreements(found), "disagreements": list(map(_record, found))}
        head: Sequence[str] = changes.DISAGREEMENT_HEADINGS
        rows = [[label, *(f"{count:,}" for count in counts.values())] for label, counts in figures["per_type"].items()]
        heading = f"They disagree on {len(found):,} of {len(documents):,} texts"
    else:
        figures = changes.changes(before, after, found)
        head = changes.CHANGE_HEADINGS
        rows = changes.change_rows(figures)
        heading = (
            f"F1 {rows[-1][1]} → {rows[-1][2]}: {figures['mended']:,} spans fixed, {figures['broken']:,} newly broken"
        )
    if options.report:
        title = f"{Path(options.model).name} against {Path(options.against).name}, on {Path(options.files[0]).name}"
        write_text(options.report, report(heading, title, head, rows, found, scores is not None))
        log.info(f"Wrote {options.report}")
    if options.json:
        print(json.dumps((scores or {}) | {"against": figures}, ensure_ascii=False, indent=2))
    else:
        standard_output().print(plain_table(head, rows))
        print(f"\n{heading}")
        _list(figures.get("disagreements", []))
    if options.max_drop is not None and (fallen := _fallen(figures, options.max_drop)):
        raise NerlabError(f"F1 fell by more than {options.max_drop:g} points: {', '.join(fallen)}.")
