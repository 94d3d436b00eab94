"""python-crfsuite, on unigrams and bigrams within two characters. It has one thread, and gives no confidences here."""

from pathlib import Path

import pycrfsuite

from benchmarks.taggers import Spans, Tag, bio_spans, bio_tags, labelled


def _ngrams(text: str) -> list[list[str]]:
    p = f"^^{text}$$"
    return [
        ["a" + a, "b" + b, "c" + c, "d" + d, "e" + e, "f" + a + b, "g" + b + c, "h" + c + d, "i" + d + e]
        for a, b, c, d, e in zip(p, p[1:], p[2:], p[3:], p[4:], strict=False)
    ]


def train(data: Path, model: Path) -> None:
    """With the parameters of sklearn-crfsuite's tutorial."""
    trainer = pycrfsuite.Trainer(verbose=False)
    for text, entities in labelled(data / "train.jsonl"):
        trainer.append(_ngrams(text), bio_tags(len(text), entities))
    trainer.set_params({"c1": 0.1, "c2": 0.1, "max_iterations": 100, "feature.possible_transitions": True})
    model.mkdir(exist_ok=True)
    trainer.train(str(model / "model.crfsuite"))


def load(model: str, threads: int) -> Tag:
    tagger = pycrfsuite.Tagger()
    tagger.open(f"{model}/model.crfsuite")
    return lambda texts: [bio_spans(tagger.tag(_ngrams(text))) for text in texts]


def spans(found: list[Spans]) -> list[Spans]:
    return found
