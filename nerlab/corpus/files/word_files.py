"""The text of a Word file."""

from collections.abc import Iterator
from typing import Any

from nerlab.corpus.files.source import Source

_WORD = "{http://schemas.openxmlformats.org/wordprocessingml/2006/main}"
_FALLBACK = "{http://schemas.openxmlformats.org/markup-compatibility/2006}Fallback"  # a second copy of a text box


def _paragraphs(root: Any) -> Iterator[str]:
    """A run may lie inside a link, a field or a tracked insertion. A text box has paragraphs of its own."""
    for paragraph in root.iter(f"{_WORD}p"):
        if next(paragraph.iterancestors(_FALLBACK), None) is None:
            runs = (run for run in paragraph.iter(f"{_WORD}r") if next(run.iterancestors(f"{_WORD}p")) is paragraph)
            yield "".join(run.text for run in runs)


def paragraphs_of(source: Source) -> list[str]:
    """Return the paragraphs of the body and its tables, in order, and then those of its headers and footers."""
    import docx
    from docx.parts.hdrftr import FooterPart, HeaderPart

    try:
        document = docx.Document(str(source.path))
    except Exception as error:  # python-docx passes on whatever zipfile and lxml raise
        raise source.error(f"this Word file is damaged ({str(error)[:80]}). Save it again.") from None
    margins = [part for part in document.part.package.iter_parts() if isinstance(part, HeaderPart | FooterPart)]
    return [text for root in (document.element, *(part.element for part in margins)) for text in _paragraphs(root)]
