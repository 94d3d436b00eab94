"""What stands behind a `Tagger`: one of our models, a Hugging Face model, a language model or a list of names."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from nerlab.corpus.text.document import Document
from nerlab.corpus.text.tasks import Task
from nerlab.errors import NerlabError
from nerlab.features.spec import ModelSpec
from nerlab.lexicon.rules import Rules


@dataclass(frozen=True)
class Request:
    """The options of one call of `Tagger.predict`."""

    thresholds: Mapping[str, float] = field(default_factory=dict)  # of each label that has one
    top_k: int | None = None
    explain: bool = False
    join_lines: bool = False
    consistent: bool = False
    labels: frozenset[str] | None = None  # those to keep; None is all


class Marginals(NamedTuple):
    """A document's units, with the probability of O and then of each label's B and I, in the order of `labels`."""

    starts: Sequence[int]
    ends: Sequence[int]
    probabilities: np.ndarray  # [units, 1 + 2 × labels]


class Recogniser:
    """A subclass sets `name`, `labels` and `version`, and defines `tag`."""

    name: str
    labels: Sequence[str]
    version: str = ""  # a digest that changes whenever its answers may
    spec: ModelSpec | None = None  # if it is one of nerlab's own models
    task: Task = "ner"
    spaced: bool | None = None  # whether tokens join with spaces; None leaves that to the text
    seen: Collection[str] | None = None  # the spans of its training data, where they are known
    learnt: Collection[str] = ()  # the checksums of the files that it has learnt from
    inherited_labels: Collection[str] = ()  # those that it keeps from an earlier model, and its own data lacked
    rules: Sequence[Rules] = ()  # for the tagger to apply over what `tag` finds
    gives_confidence = True
    gives_marginals = False
    finds_nests = False
    keeps_answers = False  # whether it has a cache of its own
    is_rationed = False  # whether it has a limit that its copies would each spend
    miss_rate = 0.0  # the share of entities that a student should assume it to miss
    is_partial = False  # whether its silence means "unknown", not "no entity"

    def tag(self, documents: list[Document], request: Request) -> None:
        """Fill in each document's entities."""
        raise NotImplementedError

    def check(self, request: Request) -> None:
        """Refuse what it cannot do."""
        if request.top_k or request.explain:
            raise NerlabError(f"{self.name} gives one reading, and no explanation. Leave out top-k and explain.")

    def marginals(self, documents: Sequence[Document]) -> list[Marginals]:
        raise NotImplementedError

    def tag_with_marginals(self, documents: list[Document], request: Request) -> list[Marginals]:
        """`tag` and `marginals` in one pass."""
        raise NotImplementedError

    def warm_up(self) -> None:
        """Expect a long job, such as serving, so that the next call pays for whatever has to be loaded."""

    def add_words(self, path: Path) -> None:
        raise NerlabError(f"{self.name} has no lexicon to add words to. Give names with their labels as rules.")

    def use_threads(self, threads: int) -> None:
        """From now on, in this process."""

    def share_among(self, processes: int, rank: int) -> None:
        """This is one of so many copies, which must keep to one limit between them."""

    def normalise(self, text: str) -> str:
        """What is done to a text, a character for a character, before names are looked for in it."""
        return text

    def heaviest(self, count: int) -> dict[str, list[dict[str, Any]]]:
        raise NerlabError(f"{self.name} has no weights to list.")
