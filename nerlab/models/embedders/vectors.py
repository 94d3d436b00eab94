"""Making static vectors, from a Hugging Face encoder or from raw text."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import torch

from nerlab.corpus.files.schema import Schema
from nerlab.corpus.io.streaming import read_blocks
from nerlab.corpus.text.tokenising import tokenise
from nerlab.errors import Location, NerlabError, log, require
from nerlab.features.subwords import SubwordVectors
from nerlab.lexicon.folding import fold
from nerlab.lexicon.matching import presegment
from nerlab.lexicon.vectors import Vectors, cached, recall, remember
from nerlab.lexicon.wordlist import Lexicon
from nerlab.models.embedders import hub
from nerlab.models.registry import ENCODER
from nerlab.ops.precision import Narrowed, cache_key
from nerlab.progress import tracked
from nerlab.settings import Precision

WIDTH = 100
SUBWORD_WIDTH = 200
_PART = 4096  # words between one save and the next
_BATCH = 256  # words
_SAMPLE = 8  # parts from which the principal components are found


@torch.inference_mode()
def _embed(tokenizer: Any, model: Any, words: list[str], layers: int | None) -> np.ndarray:
    """The mean over a word's own pieces, and zeros for one that has none but the unknown."""
    not_own = {*tokenizer.all_special_ids, tokenizer.convert_tokens_to_ids("▁")} - {None}
    pieces = tokenizer(words, truncation=True, max_length=32)["input_ids"]
    by_length = defaultdict(list)  # a batch of one length needs no padding
    for index, ids in enumerate(pieces):
        if not not_own.issuperset(ids):
            by_length[len(ids)].append(index)
    table = model.get_input_embeddings()
    means = np.zeros((len(words), table.embedding_dim if layers == 0 else model.config.hidden_size), np.float32)
    for indices in by_length.values():
        for start in range(0, len(indices), _BATCH):
            rows = indices[start : start + _BATCH]
            ids = torch.tensor([pieces[row] for row in rows], device=model.device)
            is_own = ~torch.isin(ids, ids.new_tensor(list(not_own)))[..., None]
            states = table(ids) if layers == 0 else model(input_ids=ids).last_hidden_state
            means[rows] = ((states.float() * is_own).sum(1) / is_own.sum(1)).cpu().numpy()
    return means


def principal_axes(sample: np.ndarray, width: int) -> tuple[np.ndarray, np.ndarray]:
    mean = sample.mean(0)
    return mean, np.linalg.eigh((sample - mean).T @ (sample - mean))[1][:, : -width - 1 : -1]


def subword_vectors(source: str) -> SubwordVectors:
    """An encoder's input table, reduced by PCA. `source` is `hf:ENCODER`, or `hf:ENCODER:WIDTH`."""
    if not (named := ENCODER.fullmatch(source)):
        raise NerlabError(f"{source!r} names no encoder. In model.subword_vectors, write hf:ENCODER.")
    tokenizer = hub.load_tokenizer(named[1])
    width = int(named[2] or SUBWORD_WIDTH)
    if not (known := recall(path := cached("subwords", hub.identity(named[1]), width))):
        table = hub.load_model(named[1]).get_input_embeddings().weight.detach().float().numpy()
        mean, axes = principal_axes(table, width)
        known = remember(path, Vectors([], ((table - mean) @ axes).astype(np.float16)))
    return SubwordVectors(tokenizer.backend_tokenizer.to_str(), known.matrix)


def distil(
    encoder: str,
    words: Sequence[str],
    width: int = WIDTH,
    layers: int | None = None,
    precision: Precision = "auto",
    device: str = "cpu",
) -> Vectors:
    """Each word through the encoder's first `layers` (None is all), reduced by PCA. Finished parts are never redone."""
    place = torch.device(device)
    precision = "float32" if layers == 0 else precision  # an input table is only looked up
    final = cached(hub.identity(encoder), layers, width, words, *cache_key(precision, place))
    if known := recall(final):
        return known
    log.info(f"Distilling vectors for {len(words):,} strings from {encoder} (once; it resumes if stopped)")

    @cache
    def loaded() -> tuple[Any, Any]:
        model = Narrowed(hub.load_model(encoder, layers).eval(), precision)
        return hub.load_tokenizer(encoder), model.on(place)

    count = -(-len(words) // _PART)  # a part takes every count-th word, so each is a fair sample
    paths = [final.with_suffix(f".{n}") for n in range(count)]
    parts = []
    for n in tracked(range(count), "Distilling vectors"):
        share = list(words[n::count])
        parts.append(
            recall(paths[n]) or remember(paths[n], Vectors(share, _embed(*loaded(), share, layers).astype(np.float16)))
        )
    sample = np.concatenate([part.matrix[part.matrix.any(1)] for part in parts[:_SAMPLE]]).astype(np.float32)
    if not len(sample):
        raise NerlabError(f"{encoder} knows none of these words. Choose an encoder for their language.")
    mean, axes = principal_axes(sample, width)
    matrix = np.empty((len(words), axes.shape[1]), np.float16)
    filled = np.empty(len(words), bool)
    for n, part in enumerate(parts):
        reduced = (part.matrix - mean) @ axes
        matrix[n::count] = reduced / np.linalg.norm(reduced, axis=1, keepdims=True).clip(1e-9)
        filled[n::count] = part.matrix.any(1)
    vectors = remember(final, Vectors([word for word, has in zip(words, filled, strict=True) if has], matrix[filled]))
    for path in paths:
        path.unlink(missing_ok=True)
    return vectors


@dataclass
class _Streams:
    """Each line as words and, where that differs, again as characters. word2vec reads it once for each epoch."""

    path: Path
    options: Schema
    known: set[str]

    def __iter__(self) -> Iterator[list[str]]:
        for block in read_blocks(str(self.path), self.options, False):
            for text in (fold(document.text) for document in block):
                tokens = tokenise(text)
                words = presegment(text, tokens, self.known)
                for units in [words, tokens][: 1 + (words != tokens)]:
                    yield from ([text[a:b] for a, b in units[n : n + 10_000]] for n in range(0, len(units), 10_000))


def word2vec(path: Path, options: Schema, lexicon: Lexicon, width: int, epochs: int, min_count: int) -> Vectors:
    """Skip-gram vectors for the characters and the words of raw text, which the lexicon cuts by longest match."""
    model = require("gensim", "vectors").models.Word2Vec(
        vector_size=width, sg=1, min_count=min_count, workers=torch.get_num_threads()
    )
    model.build_vocab(streams := _Streams(path, options, set(lexicon.words)))
    if not len(model.wv):
        raise NerlabError(
            f"nothing occurs {min_count} times. Give more text, or lower --min-count.", Location(str(path))
        )
    model.train(streams, total_examples=model.corpus_count, epochs=epochs)
    return Vectors(list(model.wv.index_to_key), model.wv.vectors)
