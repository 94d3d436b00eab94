"""The audit's page: the given spans beside the suggested ones, and the strings that are labelled in different ways."""

from collections import Counter
from collections.abc import Sequence
from html import escape

from nerlab.corpus.text.document import Document
from nerlab.corpus.text.markup import STYLE, highlighted
from nerlab.labelling.auditing import Suspect

_MOST_DOCUMENTS = 1000
_MOST_STRINGS = 300
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 75em; margin: 1.5em auto; padding: 0 1em; color: #111 }
table { border-collapse: collapse; width: 100%; table-layout: fixed }
th { text-align: left; position: sticky; top: 0; background: #fff; border-bottom: 2px solid #999 }
td { vertical-align: top; border-bottom: 1px solid #ddd }
th, td { padding: .4em .8em .4em 0; overflow-wrap: anywhere }
th:first-child { width: 13em }
td p { margin: 0 }
small { color: #555; display: block }
.fault { background: #eee; border-radius: .3em; padding: 0 .4em; font-size: .85em }
"""


def _row(suspect: Suspect) -> str:
    document = suspect.document
    faults = " ".join(f'<span class="fault">{fault}</span>' for fault in suspect.faults)
    about = f"<b>{suspect.suspicion:.2f}</b> {faults}<small>{escape(str(document.place or ''))}</small>"
    suggested = Document(document.text, suspect.suggested)
    cells = (highlighted(side.text, side.entities) for side in (document, suggested))
    return f"<tr><td>{about}<td>{'<td>'.join(cells)}\n"


def _string_row(name: str, counts: Counter[str]) -> str:
    uses = ", ".join(f"{escape(label) or 'no label'} {count:,}×" for label, count in counts.most_common())
    return f"<tr><td>{escape(name)}<td>{uses}\n"


def report(title: str, suspects: Sequence[Suspect], strings: Sequence[tuple[str, Counter[str]]]) -> str:
    """One self-contained page. `suspects` are in order, the most suspect first."""
    differing = [suspect for suspect in suspects if suspect.faults]
    kinds = Counter(fault for suspect in differing for fault in suspect.faults)
    counted = ", ".join(f"{count:,} {fault}" for fault, count in kinds.most_common()) or "none"
    return f"""<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>Audit of {escape(title)}</title>
<style>{_STYLE}{STYLE}</style>
<h1>Audit of {escape(title)}</h1>
<p>The model disagrees with {len(differing):,} of {len(suspects):,} documents: {counted}.
Each row shows where your labels and the model disagree. The model is often the one that is wrong.
See also the <a href="#strings">strings that are labelled in different ways</a> ({len(strings):,}).
<h2>The {min(len(differing), _MOST_DOCUMENTS):,} most suspect documents</h2>
<table><tr><th>suspicion, difference, place<th>given<th>suggested
{"".join(map(_row, differing[:_MOST_DOCUMENTS]))}</table>
<h2 id="strings">The {min(len(strings), _MOST_STRINGS):,} commonest strings that are labelled in different ways</h2>
<table><tr><th>string<th>uses
{"".join(_string_row(*pair) for pair in strings[:_MOST_STRINGS])}</table>
"""
