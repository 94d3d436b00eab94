"""What kind of labelling a corpus holds."""

from collections.abc import Sequence
from typing import Literal

from nerlab.corpus.text.document import Document
from nerlab.corpus.text.schemes import UNKNOWN, WORD

Task = Literal["ner", "segmentation", "pos"]  # chunking is "ner": spans, with stretches outside them
FILE_SCHEME: dict[Task, str] = {"ner": "bio", "segmentation": "bmes", "pos": "plain"}  # how each is usually tagged


def task_of(documents: Sequence[Document]) -> Task:
    """Segmentation if every span is a WORD and together they cover the text; POS if each token is a span."""

    def covered(document: Document) -> bool:
        return "".join("".join(span.text for span in document.entities).split()) == "".join(document.text.split())

    def one_each(document: Document) -> bool:
        spans = [(span.start, span.end) for span in document.entities]
        return spans == document.tokens or (document.tokens is None and len(spans) == len(document.text))

    if not any(document.entities for document in documents):
        return "ner"
    if all(span.label in (WORD, UNKNOWN) for d in documents for span in d.entities) and all(map(covered, documents)):
        return "segmentation"
    return "pos" if all(map(one_each, documents)) and any(len(d.entities) > 2 for d in documents) else "ner"
