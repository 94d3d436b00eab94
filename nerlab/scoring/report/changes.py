"""One self-contained page of what a new model has mended and broken, or of where two models disagree."""

from collections.abc import Sequence
from html import escape
from pathlib import Path

from nerlab.scoring.changes import Difference
from nerlab.scoring.counts import Key
from nerlab.scoring.report.page import MAX_SENTENCES, table
from nerlab.scoring.report.sentences import side_by_side, where


def _listed(spans: set[Key], text: str) -> str:
    return ", ".join(f"{text[start:end]} {label}" for start, end, label in sorted(spans))


def _card(difference: Difference, changed: set[Key]) -> str:
    document, old, new, gold = difference
    note = ""
    if gold is not None:
        near = {span for span in gold if any(span[0] < end and start < span[1] for start, end, _ in changed)}
        note = f"gold: {_listed(near, document.text) or 'no entity there'}"
    body = side_by_side(document.text, (old, (old - changed) | (new & changed)), {})
    return f"<li><small>{escape(where(document) + note)}</small><p>{body}</p></li>"


def _section(heading: str, cards: Sequence[str]) -> str:
    cut = f" Only the first {MAX_SENTENCES:,} are on this page." * (len(cards) > MAX_SENTENCES)
    about = f"{len(cards):,} sentences.{cut} The old model's spans stand above the text, and the new one's below it."
    listed = "\n".join(cards[:MAX_SENTENCES])
    return f'<section class="wide"><h2>{heading}</h2><p>{about}</p><ol lang="zh">{listed}</ol></section>'


def report(
    heading: str,
    title: str,
    head: Sequence[str],
    rows: Sequence[Sequence[str]],
    found: Sequence[Difference],
    has_gold: bool,
) -> str:
    if has_gold:
        sections = _section("Newly broken", [_card(each, each.broken) for each in found if each.broken])
        sections += _section("Fixed", [_card(each, each.mended) for each in found if each.mended])
    else:
        sections = _section("Disagreements", [_card(each, each.old ^ each.new) for each in found])
    cells = [(row[0], [f"<td>{escape(cell)}</td>" for cell in row[1:]]) for row in rows]
    style = (Path(__file__).parent / "report.css").read_text("utf-8")
    return f"""<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>{escape(title)}</title><style>{style}</style>
<header><h1>{escape(heading)}</h1><p>{escape(title)}</p></header>
<main><section><h2>By label</h2>{table(head, cells, "scores" if has_gold else "counts")}</section>
{sections}</main></html>
"""
