"""What the rules may know of a corpus."""

from collections.abc import Sequence
from typing import NamedTuple

from nerlab.corpus.splits.dividing import Splits
from nerlab.corpus.text.document import Document
from nerlab.corpus.text.tokenising import is_chinese
from nerlab.inference.store.saved import is_ready_model
from nerlab.scoring.analysis import is_nested

_LONG = 200  # a longer text is cut into sentences
_USUAL = 50  # of about this length


class CorpusProfile(NamedTuple):
    sentences: int
    traits: frozenset[str] = frozenset()  # "chinese", "spaced", "nested", "student" and "adapting"
    dev_entities: int | None = None  # None where there is no gold dev set
    lacks_labels: bool = False  # whether the model to start from has labels that the corpus does not use

    @classmethod
    def of(cls, splits: Splits, raw: Sequence[Document] = (), teacher: object = None) -> "CorpusProfile":
        """`raw` is the text that `teacher` is yet to label."""
        taught = [*splits.silver, *raw]
        documents = [*splits.train, *taught]
        lengths = (document.text.count(" ") if splits.spaced else len(document.text) for document in documents)
        sentences = sum(length // _USUAL if length > _LONG else 1 for length in lengths)
        traits = {"chinese": is_chinese(documents), "spaced": splits.spaced, "student": bool(taught)}
        traits["nested"] = splits.task == "ner" and is_nested(documents)
        traits["adapting"] = isinstance(teacher, str) and is_ready_model(teacher) and not splits.train
        has_gold_dev = splits.dev and not splits.dev_is_silver
        entities = sum(len(document.entities) for document in splits.dev) if has_gold_dev else None
        return cls(sentences, frozenset(name for name, has in traits.items() if has), entities, bool(splits.unlabelled))
