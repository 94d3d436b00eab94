"""Everything about a model but its weights, and its form as files."""

import hashlib
import json
import re
from collections import UserDict
from collections.abc import Callable, Collection
from dataclasses import asdict, dataclass, field
from functools import cached_property, partial
from typing import Any, TypeVar

import safetensors.numpy

from nerlab.corpus.splits.dividing import Known
from nerlab.corpus.text.document import Document
from nerlab.corpus.text.schemes import WORD, Scheme
from nerlab.corpus.text.sentences import Sentence, Splitter
from nerlab.corpus.text.tasks import Task
from nerlab.features.featuriser import Featuriser
from nerlab.features.subwords import Subwords, SubwordVectors
from nerlab.features.vocabulary import Vocabulary
from nerlab.lexicon.installed import InstalledLexicon
from nerlab.lexicon.matching import presegment
from nerlab.lexicon.vectors import Vectors
from nerlab.lexicon.wordlist import Lexicon
from nerlab.scoring.calibration import Calibration
from nerlab.settings import build

T = TypeVar("T")
CALIBRATION = "calibration.json"
FROZEN = "transformer.safetensors"
LEXICON = "lexicon.tsv"
LEXICON_REFERENCE = "lexicon.json"  # in its place, in a compact export
ENTITIES = "entities.json"
VECTORS = "_vectors.safetensors"
_TABLES = "subword_tables.safetensors"


class _Deferred(UserDict[str, T]):
    """A mapping that is made on first use. A compiled model that is in the cache never needs its strings."""

    def __init__(self, make: Callable[[], dict[str, T]]) -> None:
        self._make = make

    @cached_property
    def data(self) -> dict[str, T]:  # type: ignore[override]
        return self._make()


def _vocabularies(file: bytes) -> dict[str, Vocabulary]:
    return {name: Vocabulary(items) for name, items in json.loads(file).items()}


def _vectors(files: dict[str, bytes]) -> dict[str, Vectors]:
    return {name.removesuffix(VECTORS): Vectors.loads(content) for name, content in files.items()}


@dataclass
class ModelSpec:
    model: str  # a key of the registry in `nerlab.models`, never a class path
    settings: dict[str, Any]
    scheme: Scheme
    splitter: Splitter
    featuriser: Featuriser
    entities: list[str] = field(default_factory=list)  # the text of each span seen in training
    head: str = "crf"  # likewise a key
    calibration: Calibration | None = None
    head_settings: dict[str, Any] = field(default_factory=dict)
    has_nests: bool = False  # whether a span of its training data lay inside another

    @property
    def task(self) -> Task:
        if self.scheme.outside:
            return "ner"
        return "segmentation" if self.scheme.labels == (WORD,) else "pos"

    @property
    def spaced(self) -> bool:
        return self.featuriser.spaced

    @property
    def known(self) -> Known:
        return Known(self.task, self.spaced, self.scheme.labels)

    @cached_property
    def seen(self) -> frozenset[str]:
        return frozenset(self.entities)

    @cached_property
    def _known_words(self) -> frozenset[str]:
        return frozenset(map(self.splitter.simplify, self.entities))

    @property
    def presegments(self) -> bool:
        """Raw Chinese, for a model that tags word by word, is first cut at its spaces, or else into known words."""
        return self.splitter.unit == "token" and not self.spaced

    def sentences(self, document: Document, cuts: Collection[int] = ()) -> list[Sentence]:
        if self.presegments and document.tokens is None:
            text = document.text
            words = [match.span() for match in re.finditer(r"\S+", text)]
            if len(text) > 5 * len(words):
                words = presegment(self.splitter.simplify(text), self.splitter.tokenise(text), self._known_words)
            document = Document(text, tokens=words, place=document.place)
        return self.splitter.sentences(document, (), cuts)

    def vocabulary_file(self) -> bytes:
        vocabularies = {name: vocabulary.items for name, vocabulary in self.featuriser.vocabularies.items()}
        return json.dumps(vocabularies, ensure_ascii=False).encode(errors="backslashreplace")

    @cached_property
    def fingerprint(self) -> str:
        """Equal for two models that take the same batches."""
        described = [self.scheme.tags, self.head, self.featuriser.sizes]
        return hashlib.sha256(self.vocabulary_file() + ascii(described).encode()).hexdigest()

    def to_files(self) -> dict[str, bytes]:
        featuriser = self.featuriser
        splitter = asdict(self.splitter)
        simplified = splitter.pop("simplified")
        config = {
            "model": self.model,
            "head": self.head,
            "head_settings": self.head_settings,
            "has_nests": self.has_nests,
            "settings": self.settings,
            "scheme": self.scheme.name,
            "labels": self.scheme.labels,
            "outside": self.scheme.outside,
            "splitter": splitter,
            "spaced": featuriser.spaced,
            "word_sets": featuriser.word_sets,
            "capitals": featuriser.capitals,
        }
        texts = {
            "config.json": json.dumps(config, ensure_ascii=False, indent=2),
            ENTITIES: json.dumps(self.entities, ensure_ascii=False),
        }
        files = {name + VECTORS: vectors.dumps() for name, vectors in featuriser.vectors.items()}
        files["vocabularies.json"] = self.vocabulary_file()
        if simplified:
            texts["simplified.json"] = json.dumps(simplified, ensure_ascii=False)
        if self.calibration:
            texts[CALIBRATION] = self.calibration.dumps()
        if featuriser.lexicon is not None:
            texts[LEXICON] = featuriser.lexicon.dumps()
        if subwords := featuriser.subwords:
            texts |= {"tokenizer.json": subwords.tokenizer, "encoder.json": json.dumps(subwords.config, indent=2)}
            texts |= {"frozen.json": json.dumps(subwords.frozen)} if subwords.frozen else {}
            files |= {FROZEN: subwords.weights} if subwords.weights else {}
        if sources := list(enumerate(featuriser.subword_vectors)):
            texts |= {f"tokenizer{n}.json": vectors.tokenizer for n, vectors in sources}
            files[_TABLES] = safetensors.numpy.save({str(n): vectors.table for n, vectors in sources})
        return {name: text.encode(errors="backslashreplace") for name, text in texts.items()} | files

    @classmethod
    def from_files(cls, files: dict[str, bytes]) -> "ModelSpec":
        def optional(name: str) -> Any:
            return json.loads(files.get(name, "null"))

        config = json.loads(files["config.json"])
        splitter = build(Splitter, config["splitter"] | {"simplified": optional("simplified.json") or {}})
        lexicon = Lexicon.loads(files[LEXICON]) if LEXICON in files else None
        if LEXICON_REFERENCE in files:
            lexicon = InstalledLexicon(files[LEXICON_REFERENCE], splitter.simplify)
        featuriser = Featuriser(
            _Deferred(partial(_vocabularies, files["vocabularies.json"])),
            lexicon,
            config["spaced"],
            _Deferred(partial(_vectors, {name: files[name] for name in files if name.endswith(VECTORS)})),
        )
        featuriser.word_sets = config["word_sets"]
        featuriser.capitals = config["capitals"]
        if encoder := optional("encoder.json"):
            tokenizer = files["tokenizer.json"].decode()
            featuriser.subwords = Subwords(tokenizer, encoder, optional("frozen.json"), files.get(FROZEN))
        for n, table in sorted(safetensors.numpy.load(files[_TABLES]).items()) if _TABLES in files else ():
            featuriser.subword_vectors.append(SubwordVectors(files[f"tokenizer{n}.json"].decode(), table))
        return cls(
            config["model"],
            config["settings"],
            Scheme(config["scheme"], config["labels"], config["outside"]),
            splitter,
            featuriser,
            json.loads(files[ENTITIES]),
            config["head"],
            Calibration(**optional(CALIBRATION)) if CALIBRATION in files else None,
            config.get("head_settings", {}),
            config.get("has_nests", False),
        )
