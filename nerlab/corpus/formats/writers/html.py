"""A self-contained page with the entities highlighted. It is written, never read."""

from collections.abc import Iterable, Iterator

from nerlab.corpus.formats.writers.target import Target
from nerlab.corpus.text.document import Document
from nerlab.corpus.text.markup import STYLE, highlighted

_PAGE = "body { font: 17px system-ui, sans-serif; max-width: 50em; margin: 2em auto; padding: 0 1em }"


def write(documents: Iterable[Document], target: Target) -> Iterator[str]:
    yield f'<!doctype html>\n<html lang="{"en" if target.spaced else "zh"}"><meta charset="utf-8">\n'
    yield '<meta name="viewport" content="width=device-width, initial-scale=1"><title>Entities</title>\n'
    yield f"<style>{_PAGE}{STYLE}</style>\n"
    for document in documents:
        yield highlighted(document.text, document.entities) + "\n"
