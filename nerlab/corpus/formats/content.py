"""Guessing, apart from parsing.

A file is opened in layers: text holds records, records hold offsets, and offsets give spans. Each layer is a `Content`.
Its `infer` may guess, and writes what it finds in the draft of the schema. Its `read` sees only the frozen schema.
"""

from collections.abc import Collection
from dataclasses import replace
from typing import Any, Protocol

from nerlab.corpus.files.schema import Schema
from nerlab.corpus.files.source import Source
from nerlab.corpus.text.document import Document
from nerlab.errors import suggest


class Draft:
    """A file's schema while it is inferred. It starts as what the user gave."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.schema = source.options
        self.settled: set[str] = set()
        self.name = ""  # of the format, or of the tool whose export this looks like
        self.summary: list[str] = []  # the fields or columns that are read, in words
        self.alternatives: list[Schema] = []  # how to read each other set of labels in the file
        self.is_drafts = False  # whether its spans are a model's, which nobody has corrected
        self.likely_offsets = ""  # how offsets count, unless the spans show otherwise

    def settle(self, **parts: Any) -> None:
        """Fix parts of the schema just as they are given here."""
        self.schema = replace(self.schema, **parts)
        self.settled.update(parts)

    def fill(self, **guesses: Any) -> None:
        """Fix parts of the schema, with a guess for each that is still unset."""
        known = self.schema.given()
        self.settle(**{name: known.get(name, guess) for name, guess in guesses.items()})

    def choose(self, name: str, choices: Collection[str], guess: str | None) -> None:
        """`fill`, for a part that must be one of `choices`."""
        given = getattr(self.schema, name)
        if given is not None and given not in choices:
            raise self.source.error(f"the schema's {name} cannot be {given!r} here. {suggest(given, choices)}")
        self.fill(**{name: guess})

    def pass_over(self, what: str, name: str, value: Any) -> None:
        """Warn of a column or a field that looks like labels, with the option that would read it."""
        given = self.source.options
        self.alternatives.append(replace(given, **{name: value}))
        self.source.note(f"{what} was not read. {given.spell(name, str(value))} reads it instead.")

    def ignored(self) -> dict[str, Any]:
        """The parts that the user gave, and that no layer took up."""
        given = self.source.options.given()
        taken = {name for name in self.settled if getattr(self.schema, name) == given.get(name)}
        return {name: value for name, value in given.items() if name not in taken}


class Content(Protocol):
    def infer(self, draft: Draft) -> None:
        """Settle every part of the schema that `read` needs."""

    def read(self, source: Source, schema: Schema) -> "Content | list[Document]":
        """The next layer, or the documents."""


def read_content(content: Content, draft: Draft) -> list[Document]:
    """Infer and read each layer in turn."""
    while True:
        content.infer(draft)
        inner = content.read(draft.source, draft.schema)
        if isinstance(inner, list):
            return inner
        content = inner
