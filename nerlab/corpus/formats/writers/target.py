"""What every format's writer is told."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from nerlab.corpus.text.document import Document
from nerlab.errors import Diagnostics

ENTITIES = "entities"
_ASIDE = "{}_column"  # the name under which a user's field waits while nerlab has one of the same name


def set_aside(record: dict[str, Any], name: str) -> dict[str, Any]:
    """Return a record with one field renamed, in its place, to a name that no other field has."""
    if name not in record:
        return record
    new_name = _ASIDE.format(name)
    while new_name in record:
        new_name = _ASIDE.format(new_name)
    return {new_name if key == name else key: value for key, value in record.items()}


@dataclass
class Target:
    scheme: str = "bio"
    spaced: bool | None = False  # whether text that has no tokens yet is cut into words, rather than characters
    predicted: bool = False  # whether the spans are a model's, for the tools that keep those apart
    diagnostics: Diagnostics = dataclasses.field(default_factory=Diagnostics)  # what the format could not hold
    columns: list[str] = dataclasses.field(default_factory=list)  # of the sheets that the documents came from
    separator: str = ","  # between the cells of a sheet with a document to a row
    field: str = ENTITIES  # of a record or a row, for the spans
    notes: Sequence[str] = ()  # the further fields that a span may have

    def note_columns(self, documents: list[Document]) -> None:
        """If the documents are a sheet's rows, keep the order of its columns."""
        if documents and documents[0].place and documents[0].place.is_row:
            self.columns = list(dict.fromkeys([*self.columns, *documents[0].meta]))

    def record(self, document: Document) -> dict[str, Any]:
        """A line of JSONL. Under a `field` of the user's choice, the input's own fields keep their names."""
        record = document.to_dict()
        if self.field == ENTITIES:
            return record
        found = record.pop(ENTITIES)
        if "text" not in document.meta and document.text in map(str, document.meta.values()):
            del record["text"]  # it stands in a field of its own
        return {self.restored(name): value for name, value in record.items()} | {self.field: found}

    def restored(self, name: str) -> str:
        """The name that a field is written under."""
        aside = {_ASIDE.format(original): original for original in ("text", ENTITIES)}
        return name if self.field == ENTITIES else aside.get(name, name)
