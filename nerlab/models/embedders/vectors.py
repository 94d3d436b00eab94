"""Making static vectors, from a Hugging Face encoder or from raw text, and giving a featuriser those it is to use."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import torch

from nerlab.corpus.sentences import Sentence
from nerlab.corpus.source import ReadOptions
from nerlab.corpus.streaming import read_blocks
from nerlab.corpus.tokenising import tokenise
from nerlab.errors import NerlabError, Place, log, require
from nerlab.features.featuriser import Featuriser
from nerlab.features.subwords import SubwordVectors
from nerlab.lexicon.folding import fold
from nerlab.lexicon.matching import presegment
from nerlab.lexicon.vectors import Vectors, cached, is_vector_file, read_vectors, recall, remember
from nerlab.lexicon.wordlist import Lexicon
from nerlab.models.embedders import hub
from nerlab.progress import tracked

WIDTH, SUBWORD_WIDTH = 100, 200
_PART, _BATCH = 8192, 256  # words between one save and the next; words in a batch
_SAMPLE = 4  # parts from which the principal components are found
_ENCODER = re.compile(r"hf:(.+?)(?::(\d+))?")


@torch.inference_mode()
def _embed(tokenizer: Any, model: Any, words: list[str], layers: int | None) -> np.ndarray:
    """The mean over a word's own pieces, and zeros for one that has none but the unknown."""
    order, rows = sorted(range(len(words)), key=lambda n: len(words[n])), []
    for start in range(0, len(words), _BATCH):
        texts = [words[n] for n in order[start : start + _BATCH]]
        given = tokenizer(texts, padding=True, truncation=True, max_length=32, return_tensors="pt").to(model.device)
        ids = given["input_ids"]
        own = ~torch.isin(ids, ids.new_tensor([*tokenizer.all_special_ids, tokenizer.convert_tokens_to_ids("▁") or -1]))
        states = model.get_input_embeddings()(ids) if layers == 0 else model(**given).last_hidden_state
        rows.append(((states * own[..., None]).sum(1) / own.sum(1, keepdim=True).clamp_min(1)).float().cpu())
    return torch.cat(rows).numpy()[np.argsort(order)]


def _principal_axes(sample: np.ndarray, width: int) -> tuple[np.ndarray, np.ndarray]:
    mean = sample.mean(0)
    return mean, np.linalg.eigh((sample - mean).T @ (sample - mean))[1][:, : -width - 1 : -1]


def subword_vectors(source: str) -> SubwordVectors:
    """An encoder's input table, reduced by PCA. `source` is `hf:ENCODER`, or `hf:ENCODER:WIDTH`."""
    if not (named := _ENCODER.fullmatch(source)):
        raise NerlabError(f"{source!r} names no encoder. In model.subword_vectors, write hf:ENCODER.")
    tokenizer, width = hub.load_tokenizer(named[1]), int(named[2] or SUBWORD_WIDTH)
    if not (known := recall(path := cached("subwords", hub.identity(named[1]), width))):
        table = hub.load_model(named[1]).get_input_embeddings().weight.detach().float().numpy()
        mean, axes = _principal_axes(table, width)
        known = remember(path, Vectors([], ((table - mean) @ axes).astype(np.float16)))
    return SubwordVectors(tokenizer.backend_tokenizer.to_str(), known.matrix)


def distil(encoder: str, words: Sequence[str], width: int = WIDTH, layers: int | None = None) -> Vectors:
    """Each word through the encoder's first `layers` (None is all), reduced by PCA. Finished parts are never redone."""
    final = cached(hub.identity(encoder), layers, width, words)
    if known := recall(final):
        return known
    log.info(f"Distilling vectors for {len(words):,} strings from {encoder} (once; it resumes if stopped)")

    @cache
    def loaded() -> tuple[Any, Any]:
        model = hub.load_model(encoder, layers)
        return hub.load_tokenizer(encoder), model.to("cuda" if torch.cuda.is_available() else "cpu").eval()

    count = -(-len(words) // _PART)  # a part takes every count-th word, so each is a fair sample
    paths, parts = [final.with_suffix(f".{n}") for n in range(count)], []
    for n in tracked(range(count), "Distilling"):
        own = list(words[n::count])
        parts.append(
            recall(paths[n]) or remember(paths[n], Vectors(own, _embed(*loaded(), own, layers).astype(np.float16)))
        )
    sample = np.concatenate([part.matrix[part.matrix.any(1)] for part in parts[:_SAMPLE]]).astype(np.float32)
    if not len(sample):
        raise NerlabError(f"{encoder} knows none of these words. Choose an encoder for their language.")
    mean, axes = _principal_axes(sample, width)
    matrix, filled = np.empty((len(words), axes.shape[1]), np.float16), np.empty(len(words), bool)
    for n, part in enumerate(parts):
        reduced = (part.matrix - mean) @ axes
        matrix[n::count], filled[n::count] = (
            reduced / np.linalg.norm(reduced, axis=1, keepdims=True).clip(1e-9),
            part.matrix.any(1),
        )
    vectors = remember(final, Vectors([word for word, has in zip(words, filled, strict=True) if has], matrix[filled]))
    for path in paths:
        path.unlink(missing_ok=True)
    return vectors


@dataclass
class _Streams:
    """Each line as words and, where that differs, again as characters. word2vec reads it once for each epoch."""

    path: Path
    options: ReadOptions
    known: set[str]

    def __iter__(self) -> Iterator[list[str]]:
        for block in read_blocks(str(self.path), self.options, False):
            for text in (fold(document.text) for document in block):
                tokens = tokenise(text)
                words = presegment(text, tokens, self.known)
                for units in [words, tokens][: 1 + (words != tokens)]:
                    yield from ([text[a:b] for a, b in units[n : n + 10_000]] for n in range(0, len(units), 10_000))


def word2vec(path: Path, options: ReadOptions, lexicon: Lexicon, width: int, epochs: int, min_count: int) -> Vectors:
    """Skip-gram vectors for the characters and the words of raw text, which the lexicon cuts by longest match."""
    model = require("gensim", "vectors").models.Word2Vec(
        vector_size=width, sg=1, min_count=min_count, workers=torch.get_num_threads()
    )
    model.build_vocab(streams := _Streams(path, options, set(lexicon.words)))
    if not len(model.wv):
        raise NerlabError(f"nothing occurs {min_count} times. Give more text, or lower --min-count.", Place(str(path)))
    model.train(streams, total_examples=model.corpus_count, epochs=epochs)
    return Vectors(list(model.wv.index_to_key), model.wv.vectors)


def read_lexicon(name: str) -> Lexicon:
    """A word list, or the words of a vector file."""
    if name == "jieba" or not is_vector_file(Path(name).expanduser()):
        return Lexicon.read(name)
    words = read_vectors(Path(name).expanduser()).words
    return Lexicon(words, [1] * len(words), [""] * len(words))


def _wanted(kind: str, featuriser: Featuriser) -> list[str]:
    """What to distil: far more than training holds, so that strings first met at tagging time have vectors too."""
    if kind == "words" and featuriser.lexicon:
        return [word for word in featuriser.lexicon.words if len(word) > 1]
    if kind == "units" and "letters" not in featuriser.vocabularies:
        ranges = (range(0x21, 0x250), range(0x2010, 0x2030), range(0x3001, 0x3100), range(0x4E00, 0xA000))
        return sorted(set(fold("".join(chr(code) for codes in ranges for code in codes))) - {" "})
    return sorted({*featuriser.vocabularies[kind].items, *(featuriser.lexicon.words if featuriser.lexicon else ())})


def attach(
    featuriser: Featuriser, settings: Any, sentences: Sequence[Sentence], simplify: Callable[[str], str]
) -> None:
    """Each source is a file, or `hf:ENCODER`, or `hf:ENCODER:LAYERS`."""
    sources = {
        "units": settings.unit_vectors,
        "bigrams": settings.bigram_vectors,
        "words": getattr(settings, "word_vectors", None),
    }
    if (name := getattr(settings, "lexicon", "jieba")) != "jieba" and is_vector_file(Path(name).expanduser()):
        sources["words"] = sources["words"] or name
    for kind, source in sources.items():
        if source is None:
            continue
        if kind not in featuriser.vocabularies:
            raise NerlabError("this model reads no bigrams, so it has no use for model.bigram_vectors. Leave it out.")
        if named := _ENCODER.fullmatch(source):
            vectors = distil(named[1], _wanted(kind, featuriser), layers=named[2] and int(named[2]))  # type: ignore[arg-type]
        else:
            vectors = read_vectors(Path(source).expanduser())
        own = set(vectors.words)  # a Traditional word serves for its Simplified form where that has no vector
        vectors = Vectors(
            [word if (plain := simplify(word)) in own else plain for word in vectors.words], vectors.matrix
        )
        size = {"units": 1, "bigrams": 2}.get(kind) if "letters" not in featuriser.vocabularies else None
        usable = set(featuriser.lexicon.words) if kind == "words" and featuriser.lexicon else None
        words = [w for w in dict.fromkeys(vectors.words) if size in (None, len(w)) and (usable is None or w in usable)]
        strings = Counter(featuriser.strings(kind, sentences))
        if not (covered := set(words) & set(strings)):
            raise NerlabError(f"there is no vector here for any of the training {kind}. Check the file.", Place(source))
        featuriser.vectors[kind] = Vectors(words, vectors.select(words))
        shares = len(covered) / len(strings), sum(strings[word] for word in covered) / strings.total()
        log.info(f"{len(words):,} vectors cover {shares[0]:.1%} of the {kind} in train, {shares[1]:.1%} by use")
