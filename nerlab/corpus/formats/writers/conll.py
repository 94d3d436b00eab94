"""A column file: a token to a line, and a blank line after each sentence."""

from collections.abc import Iterable, Iterator

from nerlab.corpus.formats.readers.conll import METADATA
from nerlab.corpus.formats.writers.tagged import tagged_sentences
from nerlab.corpus.formats.writers.target import Target
from nerlab.corpus.text.document import Document


def write(documents: Iterable[Document], target: Target) -> Iterator[str]:
    for document, _, words, tags in tagged_sentences(documents, target):
        comments = [
            line for line in document.meta.get("comments", ()) if METADATA.match(str(line)) and "\n" not in line
        ]
        rows = map("\t".join, zip(words, *document.columns.values(), tags, strict=True))
        yield "\n".join([*comments, *rows]) + "\n\n"
