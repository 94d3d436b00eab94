"""`word/POS` text: a sentence to a line, as People's Daily is tagged."""

import re
import sys

from nerlab.corpus.document import Document
from nerlab.corpus.formats.table import Block, documents_of
from nerlab.corpus.source import Source, excerpt

_FIELD = re.compile(r"[^ \t]+")
_TAGGED = re.compile(r"(\[(?!/))?(.+)/([^/\]]+)(\]\w*)?")  # [中央/n 电视台/n]nt brackets a compound


def sniff(source: Source) -> bool:
    fields = [field for line in source.head[:200] for field in _FIELD.findall(line[:2000])]
    return sum(bool(_TAGGED.fullmatch(field)) for field in fields) > 0.9 * len(fields)


def read(source: Source) -> list[Document]:
    blocks = []
    for number, line in source.lines():
        words, tags = [], []
        for field in _FIELD.findall(line):
            if not (match := _TAGGED.fullmatch(field)):
                raise source.error(f"expected word/TAG, but found {excerpt(field)}. Mend it.", number)
            if match[4]:
                source.tally.add("bracketed compounds, read as their separate words", source.place(number))
            words.append(sys.intern(match[2]))
            tags.append(sys.intern(match[3]))
        if words:
            blocks.append(Block([number] * len(words), [words, tags], {}))
    return documents_of(source, blocks, 0, 1, {}) if blocks else []
