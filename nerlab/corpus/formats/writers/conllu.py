"""CoNLL-U, with entities as NER= tags in the MISC column."""

import re
from collections.abc import Iterable, Iterator
from itertools import pairwise

from nerlab.corpus.formats.readers.conllu import COLUMNS
from nerlab.corpus.formats.writers.tagged import tagged_sentences
from nerlab.corpus.formats.writers.target import Target
from nerlab.corpus.text.document import Document


def write(documents: Iterable[Document], target: Target) -> Iterator[str]:
    for document, tokens, words, tags in tagged_sentences(documents, target):
        comments = [str(line) for line in document.meta.get("comments", ()) if re.fullmatch("#.*", str(line))]
        if not any(line.startswith("# text =") for line in comments):
            comments.append("# text = " + " ".join(document.text.split()))
        if set(document.columns) - set(COLUMNS):
            target.diagnostics.add(
                "documents with columns that CoNLL-U has no place for, written without", document.place
            )
        columns = {name: document.columns.get(name, ["_"] * len(tokens)) for name in COLUMNS}
        if target.scheme == "plain":
            columns["pos"] = tags
        touching = [a[1] == b[0] for a, b in pairwise(tokens)] + [False]
        rows = []
        for n, (word, tag, touches, *fields, misc) in enumerate(
            zip(words, tags, touching, *columns.values(), strict=True)
        ):
            items = [misc] * (misc != "_") + [f"NER={tag}"] * (target.scheme != "plain") + ["SpaceAfter=No"] * touches
            rows.append("\t".join([str(n + 1), word, *fields, "|".join(items) or "_"]))
        yield "\n".join([*comments, *rows]) + "\n\n"
