"""Flair's BiLSTM-CRF over characters, with the sizes and the schedule of its tutorial, and embeddings of its own."""

from pathlib import Path

from flair.data import Corpus, Sentence
from flair.embeddings import OneHotEmbeddings
from flair.models import SequenceTagger
from flair.trainers import ModelTrainer

from benchmarks.taggers import Spans, Tag, labelled


def _sentence(text: str, own: Spans | None = None) -> Sentence:
    sentence = Sentence(["_" if character.isspace() else character for character in text])
    for start, end, label in own or ():
        sentence[start:end].add_label("ner", label)
    return sentence


def train(data: Path, model: Path) -> None:
    parts = ([_sentence(*row) for row in labelled(data / f"{split}.jsonl")] for split in ("train", "dev"))
    corpus = Corpus(*parts, sample_missing_splits=False)
    labels = corpus.make_label_dictionary("ner", add_unk=False)
    tagger = SequenceTagger(OneHotEmbeddings.from_corpus(corpus, min_freq=2), labels, "ner", hidden_size=256)
    options = {"learning_rate": 0.1, "mini_batch_size": 32, "max_epochs": 150, "embeddings_storage_mode": "none"}
    ModelTrainer(tagger, corpus).train(f"{model}-run", **options)
    model.mkdir(exist_ok=True)
    Path(f"{model}-run", "best-model.pt").rename(model / "model.pt")


def load(model: str, threads: int) -> Tag:
    tagger = SequenceTagger.load(f"{model}/model.pt")

    def tag(texts: list[str]) -> list[Sentence]:
        sentences = [_sentence(text) for text in texts]
        tagger.predict(sentences, mini_batch_size=32)
        return sentences

    return tag


def spans(sentences: list[Sentence]) -> list[Spans]:
    return [[(span[0].idx - 1, span[-1].idx, span.tag) for span in own.get_spans("ner")] for own in sentences]
