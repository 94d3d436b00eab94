"""A list of names and patterns as a tagger: `rules:FILE`."""

from pathlib import Path

from nerlab.corpus.text.document import Document
from nerlab.inference.tagging.recogniser import Recogniser, Request
from nerlab.lexicon.rule_files import read_rules, rules_checksum


class NameList(Recogniser):
    gives_confidence = False
    is_partial = True
    miss_rate = 0.5

    def __init__(self, path: Path) -> None:
        self.rules = read_rules(path)
        self.name = f"rules:{path.name}"
        self.labels = sorted({label for rules in self.rules for label in rules.labels})
        self.version = rules_checksum(path)

    def tag(self, documents: list[Document], request: Request) -> None:
        """It finds nothing by itself: the tagger applies its `rules`, as it would over any model."""
