"""brat's standoff: a text and its annotations, or a folder of such pairs."""

import re
from collections.abc import Iterable, Iterator

from nerlab.corpus.formats.writers.target import Target
from nerlab.corpus.text.document import Document


def _type(label: str) -> str:
    """A name that brat allows. Any other character is spelt by its code point, so the label can be read back."""
    return re.sub(r"[^a-zA-Z0-9_-]|_(?=u[0-9A-F]{4,6}_)", lambda match: f"_u{ord(match[0]):04X}_", label)


def visual(labels: Iterable[str]) -> str:
    """The configuration from which brat takes the names that it shows."""
    shown = [
        f"{_type(label)} | {' '.join(label.replace('|', '/').split())}"
        for label in sorted(labels)
        if _type(label) != label
    ]
    return "\n".join(["[labels]", *shown, "", "[drawing]", ""])


def pair(documents: Iterable[Document], target: Target) -> tuple[str, str]:
    """The text and the annotations of the documents, joined by line feeds. brat needs a span cut at each line break."""
    texts: list[str] = []
    lines: list[str] = []
    origin = 0
    for document in documents:
        for span in document.entities:
            pieces = list(re.finditer(r"[^\r\n]+", span.text))
            start = origin + span.start
            if not pieces:
                target.diagnostics.add("spans that hold only white space, left out", document.place)
                continue
            offsets = ";".join(f"{start + piece.start()} {start + piece.end()}" for piece in pieces)
            lines.append(f"T{len(lines) + 1}\t{_type(span.label)} {offsets}\t{' '.join(p[0] for p in pieces)}\n")
        texts.append(document.text)
        origin += len(document.text) + 1
    return "\n".join(texts), "".join(lines)


def folder(documents: Iterable[Document], target: Target) -> Iterator[tuple[str, str]]:
    """A name and a content for each file, with the configuration in which brat looks up the labels."""
    labels: set[str] = set()
    taken: set[str] = set()
    for number, document in enumerate(documents, 1):
        name = str(document.meta.get("name", ""))
        if not re.fullmatch(r"\w[\w .-]{0,60}", name) or name.lower() in taken or name.isdecimal():
            name = f"{number:06}"
        taken.add(name.lower())
        labels.update(span.label for span in document.entities)
        yield from zip((f"{name}.txt", f"{name}.ann"), pair([document], target), strict=True)
    yield "visual.conf", visual(labels)
    yield (
        "annotation.conf",
        "\n".join(["[entities]", *sorted(map(_type, labels)), "[relations]", "[events]", "[attributes]", ""]),
    )
