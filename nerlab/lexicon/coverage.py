"""How much of a corpus a lexicon knows."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from nerlab.corpus.document import Document
from nerlab.lexicon.folding import fold
from nerlab.lexicon.wordlist import Lexicon


def coverage(lexicon: Lexicon, documents: Sequence[Document]) -> dict[str, Any]:
    """The share of the spans, in all and by label, whose text is a word of the lexicon."""
    words = set(lexicon.words)
    counts = Counter((span.label, fold(span.text) in words) for document in documents for span in document.entities)

    def row(*labels: str) -> dict[str, Any]:
        listed, absent = (sum(counts[label, known] for label in labels) for known in (True, False))
        return {"spans": listed + absent, "listed": listed, "coverage": listed / max(listed + absent, 1)}

    labels = sorted({label for label, _ in counts})
    return row(*labels) | {"per_type": {label: row(label) for label in labels}}
