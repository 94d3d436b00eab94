"""What every format's writer is told."""

from dataclasses import dataclass, field
from pathlib import Path

from nerlab.corpus.document import Document
from nerlab.corpus.formats import SHEETS
from nerlab.errors import Diagnostics


@dataclass
class Target:
    scheme: str = "bio"
    spaced: bool | None = False  # whether text that has no tokens yet is cut into words, rather than characters
    predicted: bool = False  # whether the spans are a model's, for the tools that keep those apart
    diagnostics: Diagnostics = field(default_factory=Diagnostics)  # what the format could not hold
    columns: list[str] = field(default_factory=list)  # of the sheet that the documents came from, in order
    separator: str = ","  # between the cells of a sheet with a document to a row

    def note_columns(self, source: Path, documents: list[Document]) -> None:
        """If the documents are a sheet's rows, keep its columns as they were."""
        if documents and not self.columns and source.suffix.lower() in SHEETS:
            meta = documents[0].meta
            self.columns = list(meta) if documents[0].text in map(str, meta.values()) else []
