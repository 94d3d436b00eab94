"""spaCy: a pipeline trained by its `efficiency` config, or its ready model with the NER component alone."""

from pathlib import Path
from typing import Any

import spacy
from spacy.cli.init_config import init_config
from spacy.cli.train import train as train_pipeline
from spacy.tokens import DocBin

from benchmarks.taggers import Spans, Tag, labelled

_ONTONOTES = {"PERSON": "PER", "GPE": "LOC", "FAC": "LOC"}
_STEPS = 4600  # about 50 epochs of 1,600 sentences; by itself it would go on while dev F1 creeps up
_SCORED = ("PER", "LOC", "ORG")


def _write(source: Path, target: Path) -> None:
    nlp = spacy.blank("zh")
    documents = DocBin()
    for text, entities in labelled(source):
        document = nlp(text)
        document.ents = [span for start, end, label in entities if (span := document.char_span(start, end, label))]
        documents.add(document)
    documents.to_disk(target)


def train(data: Path, model: Path) -> None:
    work = Path(f"{model}-run")
    work.mkdir(exist_ok=True)
    for split in ("train", "dev"):
        _write(data / f"{split}.jsonl", work / f"{split}.spacy")
    init_config(lang="zh", pipeline=["ner"], optimize="efficiency").to_disk(work / "config.cfg")
    paths = {f"paths.{split}": str(work / f"{split}.spacy") for split in ("train", "dev")}
    train_pipeline(work / "config.cfg", work, overrides=paths | {"training.max_steps": _STEPS})
    (work / "model-best").rename(model)


def load(model: str, threads: int) -> Tag:
    """The ready model's NER has an encoder of its own, so it does not need the shared one."""
    is_ready = "tagger" in spacy.util.load_meta(Path(model, "meta.json"))["pipeline"]
    nlp = spacy.load(model, exclude=["tok2vec", "tagger", "parser", "senter", "attribute_ruler"] if is_ready else [])
    return lambda texts: list(nlp.pipe(texts))


def spans(documents: list[Any]) -> list[Spans]:
    found = [
        [(span.start_char, span.end_char, _ONTONOTES.get(span.label_, span.label_)) for span in document.ents]
        for document in documents
    ]
    return [[span for span in entities if span[2] in _SCORED] for entities in found]
