"""A sentence to a line, with its tags on the same line of another file, on the next line, or after `|||`."""

import re
from collections import Counter
from contextlib import suppress
from itertools import zip_longest
from pathlib import Path

from nerlab.corpus.document import Document
from nerlab.corpus.formats.records.documents import read_records
from nerlab.corpus.formats.tags.spellings import positional
from nerlab.corpus.source import Source
from nerlab.errors import NerlabError

_DIVIDER = re.compile(r"\|\|\||<=>|_!_|-seq-")
_NEIGHBOURS = 100  # in a larger folder, none is looked at


def _are_tags(lines: list[str]) -> bool:
    counts = Counter(tag for line in lines for tag in line.split())
    known = sum(counts[name] for name in positional(counts))
    return (
        counts.total() > len(lines)
        and 10 * known > 9 * counts.total()
        and any(len(name) > 1 or name in "OBE" for name in counts)
    )


def _match(texts: list[str], tags: list[str]) -> bool:
    pairs = list(zip(texts, tags, strict=False))
    agreeing = sum(len(own.split()) in (len(text.split()), len(text.strip())) for text, own in pairs)
    return 10 * agreeing > 8 * len(pairs) and not _are_tags(texts) and _are_tags(tags[: len(pairs)])


def _neighbours(source: Source) -> list[tuple[Path, Path]]:
    """Each pair of a text and its tags to which this file belongs."""
    found = []
    own = source.head[:20]
    with suppress(OSError):
        paths = sorted(source.path.parent.iterdir()) if source.path.is_file() else []
        for path in (path for path in paths if len(paths) <= _NEIGHBOURS and path.name != source.path.name):
            with suppress(NerlabError):
                start = source.beside(path).start(1 << 16)
                text = start.decode(source.options.encoding or "utf-8-sig", "replace")
                lines = [line for line in text.splitlines()[: None if len(start) < 1 << 16 else -1] if line.strip()][
                    :20
                ]
                if len(lines) == len(own):
                    found += [(source.path, path)] * _match(own, lines) + [(path, source.path)] * _match(lines, own)
    return found


def _within(source: Source) -> list[tuple[int, str, str]] | None:
    """Each sentence's line, text and tags, if one file holds both."""
    head = source.head[:40]
    parts = [_DIVIDER.split(line) for line in head]
    if all(len(own) > 1 for own in parts) and _match([own[0] for own in parts], [own[1] for own in parts]):
        return [(n, *(*_DIVIDER.split(line), "")[:2]) for n, line in source.lines() if line.strip()]  # type: ignore[misc]
    if len(head) > 1 and _match(head[::2], head[1::2]):
        lines = [(number, line) for number, line in source.lines() if line.strip()]
        return [(n, text, tags) for (n, text), (_, tags) in zip_longest(lines[::2], lines[1::2], fillvalue=(0, ""))]
    return None


def sniff(source: Source) -> bool:
    is_column = all(len(line.split()) <= 4 for line in source.head[:40]) and any(
        " " in line or "\t" in line for line in source.head[:40]
    )
    return not is_column and bool(_within(source) or _neighbours(source))


def read(source: Source) -> list[Document]:
    if (rows := _within(source)) is None:
        pairs = _neighbours(source)
        if len(pairs) != 1:
            cause = (
                f"its tags could be in {' or '.join(b.name for _, b in pairs)}"
                if pairs
                else "no file beside it has its tags"
            )
            raise source.error(f"{cause}. Give the file of tags, with the text beside it.")
        texts, tags = ([row for row in source.beside(path).lines() if row[1].strip()] for path in pairs[0])
        if len(texts) != len(tags):
            raise source.error(
                f"{pairs[0][0].name} has {len(texts):,} lines, but {pairs[0][1].name} has {len(tags):,}. Mend one."
            )
        rows = [(number, text, own) for (number, text), (_, own) in zip(texts, tags, strict=True)]
        source.diagnostics.note(
            f"the text is in {pairs[0][0].name}, and its tags were read from {pairs[0][1].name}.", source.place()
        )
    source.format = "parallel"
    return read_records(
        source, [({"text": text.strip(), "tags": own.split()}, source.place(n)) for n, text, own in rows]
    )
