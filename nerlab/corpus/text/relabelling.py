"""Renaming, merging and dropping labels."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence

from nerlab.corpus.text.document import Document
from nerlab.errors import NerlabError, log, suggest

Changes = dict[str, str | None]  # None drops a label


def parse_changes(rename: Mapping[str, str] | Iterable[str], drop: Iterable[str]) -> Changes:
    """Each string holds one item or several with commas between: `OLD=NEW` or `OLD:NEW`, or a label to drop."""

    def items(texts: Iterable[str]) -> list[str]:
        return [item.strip(" '\"") for text in texts for item in text.strip("[]{}").split(",") if item.strip()]

    changes: Changes = dict(rename) if isinstance(rename, Mapping) else {}
    for item in () if isinstance(rename, Mapping) else items(rename):
        names = [name.strip(" '\"") for name in re.split("=" if "=" in item else ":", item)]
        if len(names) != 2 or not all(names):
            raise NerlabError(f"cannot read the renaming {item!r}. Write it as OLD=NEW.")
        changes[names[0]] = names[1]
    return changes | dict.fromkeys(items(drop))


def relabel(
    documents: Sequence[Document], changes: Changes, elsewhere: Collection[str] = (), *, quietly: bool = False
) -> None:
    """Change the documents in place. A label that they lack is a mistake, unless it is one of `elsewhere`."""
    if not changes:
        return
    counts = Counter(span.label for document in documents for span in document.entities)
    for old, new in changes.items():
        if old not in counts and old in elsewhere:
            continue
        if old not in counts:
            raise NerlabError(f"no span has the label {old!r}. {suggest(old, sorted({*counts, *elsewhere}))}")
        if not quietly:
            log.info(f"{old}: {counts[old]:,} spans " + ("dropped" if new is None else f"renamed {new}"))
    for document in documents:
        kept = {}
        for span in document.entities:
            if (label := changes.get(span.label, span.label)) is not None:
                span.label = label
                kept[span.key] = span
        document.entities = list(kept.values())
