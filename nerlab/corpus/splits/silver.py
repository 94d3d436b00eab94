"""Silver labels: those that a teacher or another tool made, which join or replace the gold ones."""

import unicodedata
from collections.abc import Iterable, Sequence

from nerlab.corpus.text.document import Document
from nerlab.errors import Diagnostics

LEAKS = "unlabelled lines that are also in dev or test, left out"


def plain(text: str) -> str:
    """Two lines are the same if they differ only in white space, width or case."""
    return "".join(unicodedata.normalize("NFKC", text).lower().split())


def new_texts(
    documents: Iterable[Document], held_out: Sequence[Document], known: Sequence[Document], diagnostics: Diagnostics
) -> list[Document]:
    """The documents that are not blank, held out, known already or repeated."""
    held = {plain(document.text) for document in held_out}
    seen = {plain(document.text) for document in known}
    kept = []
    for document in documents:
        key = plain(document.text)
        if key in held:
            diagnostics.add(LEAKS, document.place)
        elif key in seen:
            diagnostics.add("unlabelled lines that repeat an earlier or a training one, left out", document.place)
        elif key:
            seen.add(key)
            kept.append(document)
    return kept


def gold_repeats(gold: Sequence[Document], silver: Sequence[Document], share: float) -> int:
    """How often an epoch goes through the gold documents, for them to be about `share` of it."""
    if not gold:
        return 1
    ratio = sum(len(document.text) for document in silver) / sum(len(document.text) for document in gold)
    return max(1, round(share / (1 - share) * ratio))
