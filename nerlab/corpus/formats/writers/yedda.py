"""YEDDA: a document to a line, with entities marked in place as `[@text#Label*]`."""

import re
from collections.abc import Iterable, Iterator

from nerlab.corpus.formats.tags.inline import YEDDA, parse
from nerlab.corpus.formats.writers.target import Target
from nerlab.corpus.text.alignment import in_units, uncrossed
from nerlab.corpus.text.document import Document
from nerlab.corpus.text.markup import marked
from nerlab.corpus.text.spans import Span


def write(documents: Iterable[Document], target: Target) -> Iterator[str]:
    for document in documents:
        text = document.text
        diagnostics = target.diagnostics
        place = document.place
        if re.search("[\r\n]", text):
            diagnostics.add("documents whose line breaks were written as spaces", place)
            text = re.sub("[\r\n]", " ", text)
        spans = uncrossed(
            in_units(document.entities, range(len(text)), range(1, len(text) + 1), diagnostics, place),
            diagnostics,
            place,
        )
        line = marked(text, [Span(*key) for key in spans], lambda span: ("[@", f"#{span.label}*]"))
        plain, found, strays, _ = parse(line, YEDDA)
        if strays or not text.strip() or (plain, [span.key for span in found]) != (text, spans):
            diagnostics.add("documents that are blank or would read as YEDDA's own marks, left out", place)
        else:
            yield line + "\n"
