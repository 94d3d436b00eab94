"""Flair's BiLSTM-CRF over characters, with the sizes and the schedule of its tutorial.

The tutorial's vectors are GloVe's. Here the input table of `bert-base-chinese` stands in for them, cut to their width.
"""

from pathlib import Path

import torch
from flair.data import Corpus, Dictionary, Sentence
from flair.embeddings import OneHotEmbeddings
from flair.models import SequenceTagger
from flair.trainers import ModelTrainer
from transformers import AutoModel, AutoTokenizer

from benchmarks.taggers import Spans, Tag, labelled

_ENCODER = "google-bert/bert-base-chinese"
_WIDTH = 100
_DEVIATION = 0.5  # of a number in those vectors
_EPOCHS = 40


def _embeddings() -> OneHotEmbeddings:
    pieces = AutoTokenizer.from_pretrained(_ENCODER).get_vocab()
    characters = Dictionary()
    for piece in sorted(piece for piece in pieces if len(piece) == 1):
        characters.add_item(piece)
    rows = [pieces.get(character, pieces["[UNK]"]) for character in characters.get_items()]
    table = AutoModel.from_pretrained(_ENCODER).get_input_embeddings().weight.detach()[rows]
    centred = table - table.mean(0)
    vectors = centred @ torch.linalg.svd(centred, full_matrices=False).Vh[:_WIDTH].T
    embeddings = OneHotEmbeddings(characters, embedding_length=_WIDTH)
    embeddings.embedding_layer.weight.data = _DEVIATION * vectors / vectors.std()
    return embeddings


def _sentence(text: str, entities: Spans | None = None) -> Sentence:
    sentence = Sentence(["_" if character.isspace() else character.lower() for character in text])
    for start, end, label in entities or ():
        sentence[start:end].add_label("ner", label)
    return sentence


def train(data: Path, model: Path) -> None:
    torch.manual_seed(1)
    parts = ([_sentence(*row) for row in labelled(data / f"{split}.jsonl")] for split in ("train", "dev"))
    corpus = Corpus(*parts, sample_missing_splits=False)
    labels = corpus.make_label_dictionary("ner", add_unk=False)
    tagger = SequenceTagger(_embeddings(), labels, "ner", hidden_size=256)
    options = {"learning_rate": 0.1, "mini_batch_size": 32, "max_epochs": _EPOCHS, "embeddings_storage_mode": "none"}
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
    return [[(span[0].idx - 1, span[-1].idx, span.tag) for span in sentence.get_spans("ner")] for sentence in sentences]
