"""Everything about a model but its weights, and its form as files."""

import json
import re
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

from nerlab.corpus.document import Document
from nerlab.corpus.schemes import WORD, Scheme
from nerlab.corpus.sentences import Sentence, Splitter
from nerlab.corpus.tasks import Task
from nerlab.corpus.tokenising import tokenise
from nerlab.features.featuriser import Featuriser
from nerlab.features.pieces import Pieces
from nerlab.features.vocabulary import Vocabulary
from nerlab.lexicon.matching import presegment
from nerlab.lexicon.vectors import Vectors
from nerlab.lexicon.wordlist import Lexicon
from nerlab.settings import build

_VECTORS = "_vectors.safetensors"


@dataclass
class Recipe:
    model: str  # a key of the registry in `nerlab.models`, never a class path
    settings: dict[str, Any]
    scheme: Scheme
    splitter: Splitter
    featuriser: Featuriser
    entities: list[str] = field(default_factory=list)  # the text of each span seen in training

    @property
    def task(self) -> Task:
        if self.scheme.outside:
            return "ner"
        return "segmentation" if self.scheme.labels == (WORD,) else "pos"

    @property
    def spaced(self) -> bool:
        return self.featuriser.spaced

    @cached_property
    def seen(self) -> frozenset[str]:
        return frozenset(self.entities)

    def sentences(self, document: Document) -> list[Sentence]:
        """Raw Chinese, for a model that tags word by word, is first cut at its spaces, or else into known words."""
        if self.splitter.unit == "token" and not self.spaced and document.tokens is None:
            text = document.text
            words = [match.span() for match in re.finditer(r"\S+", text)]
            if len(text) > 5 * len(words):
                words = presegment(text, tokenise(text), self.seen)
            document = Document(text, tokens=words, place=document.place)
        return self.splitter.sentences(document)

    def to_files(self) -> dict[str, bytes]:
        config = {
            "model": self.model,
            "settings": self.settings,
            "scheme": self.scheme.name,
            "labels": self.scheme.labels,
            "outside": self.scheme.outside,
            "splitter": asdict(self.splitter),
            "spaced": self.featuriser.spaced,
        }
        vocabularies = {name: vocabulary.items for name, vocabulary in self.featuriser.vocabularies.items()}
        files = {
            "config.json": json.dumps(config, ensure_ascii=False, indent=2),
            "vocabularies.json": json.dumps(vocabularies, ensure_ascii=False),
            "entities.json": json.dumps(self.entities, ensure_ascii=False),
        }
        if self.featuriser.lexicon is not None:
            files["lexicon.tsv"] = self.featuriser.lexicon.dumps()
        if pieces := self.featuriser.pieces:
            files |= {"tokenizer.json": pieces.tokenizer, "encoder.json": json.dumps(pieces.encoder, indent=2)}
        vectors = {name + _VECTORS: vectors.dumps() for name, vectors in self.featuriser.vectors.items()}
        return {name: text.encode(errors="backslashreplace") for name, text in files.items()} | vectors

    @classmethod
    def from_files(cls, files: dict[str, bytes]) -> "Recipe":
        config = json.loads(files["config.json"])
        vocabularies = {name: Vocabulary(items) for name, items in json.loads(files["vocabularies.json"]).items()}
        lexicon = Lexicon.loads(files["lexicon.tsv"].decode()) if "lexicon.tsv" in files else None
        vectors = {name.removesuffix(_VECTORS): Vectors.loads(files[name]) for name in files if name.endswith(_VECTORS)}
        pieces = (
            Pieces(files["tokenizer.json"].decode(), json.loads(files["encoder.json"]))
            if "encoder.json" in files
            else None
        )
        return cls(
            config["model"],
            config["settings"],
            Scheme(config["scheme"], config["labels"], config["outside"]),
            build(Splitter, config["splitter"]),
            Featuriser(vocabularies, lexicon, config["spaced"], vectors, pieces),
            json.loads(files["entities.json"]),
        )
