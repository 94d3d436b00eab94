"""A list of names and patterns as a tagger: `rules:FILE`."""

from pathlib import Path

from nerlab.corpus.document import Document
from nerlab.files import sha256
from nerlab.inference.recogniser import Recogniser, Request
from nerlab.lexicon.rules import Rules


class NameList(Recogniser):
    is_partial = True
    miss_rate = 0.5

    def __init__(self, path: Path) -> None:
        self.rules = Rules.read(path)
        self.name = f"rules:{path.name}"
        self.labels = sorted(self.rules.labels)
        self.version = sha256(path)

    def tag(self, documents: list[Document], request: Request) -> None:
        """It finds nothing by itself: the tagger applies its `rules`, as it would over any model."""
