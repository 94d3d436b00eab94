"""YEDDA: a document to a line, with entities marked in place as `[@text#Label*]`."""

import re
from collections.abc import Iterable, Iterator

from nerlab.corpus.document import Document
from nerlab.corpus.fitting import fit_spans
from nerlab.corpus.formats.base import Target
from nerlab.corpus.formats.marks import YEDDA, parse

SUFFIXES = (".txt.ann",)


def write(documents: Iterable[Document], target: Target) -> Iterator[str]:
    for document in documents:
        text, tally, place = document.text, target.tally, document.place
        if re.search("[\r\n]", text):
            tally.add("documents whose line breaks were written as spaces", place)
            text = re.sub("[\r\n]", " ", text)
        pieces, done = [], 0
        spans = fit_spans(document.entities, range(len(text)), range(1, len(text) + 1), tally, place)
        for start, end, label in spans:
            pieces += [text[done:start], f"[@{text[start:end]}#{label}*]"]
            done = end
        line = "".join(pieces) + text[done:]
        plain, found, strays, _ = parse(line, YEDDA)
        if strays or not text.strip() or (plain, [span.key for span in found]) != (text, spans):
            tally.add("documents that are blank or would read as YEDDA's own marks, left out", place)
        else:
            yield line + "\n"
