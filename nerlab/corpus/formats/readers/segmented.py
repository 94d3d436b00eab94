"""Segmented text: a sentence to a line, with white space between its words. Each word is a span."""

import re

from nerlab.corpus.files.schema import Schema
from nerlab.corpus.files.source import Source
from nerlab.corpus.text.document import Document, from_tokens
from nerlab.corpus.text.schemes import WORD
from nerlab.corpus.text.tokenising import are_spaced

SPACED_WORD = re.compile(r"[^ \t\u3000\r\n]+")


def sniff(source: Source) -> bool:
    """Chinese whose white space comes every few characters, and which no column of tags runs through."""
    words = [word for line in source.head[:200] for word in SPACED_WORD.findall(line[:2000])]
    return len(words) > 2 * len(source.head[:200]) and len("".join(words)) < 4 * len(words) and not are_spaced(words)


def read(source: Source, schema: Schema) -> list[Document]:
    lines = ((number, SPACED_WORD.findall(line)) for number, line in source.lines())
    return [
        from_tokens(words, ((n, n + 1, WORD) for n in range(len(words))), False, place=source.place(number))
        for number, words in lines
        if words
    ]
