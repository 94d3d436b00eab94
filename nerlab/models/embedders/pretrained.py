"""Giving a featuriser the pretrained vectors that its settings name."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from nerlab.corpus.text.sentences import Sentence
from nerlab.errors import Location, NerlabError, log
from nerlab.features.featuriser import Featuriser
from nerlab.lexicon.class_vectors import Strings, class_vectors
from nerlab.lexicon.folding import fold
from nerlab.lexicon.vectors import Vectors, is_vector_file, read_vectors
from nerlab.lexicon.wordlist import Lexicon
from nerlab.models.embedders.vectors import ENCODER, distil

_CHARACTERS = (range(0x21, 0x250), range(0x2010, 0x2030), range(0x3001, 0x3100), range(0x4E00, 0xA000))
_COMMON_WORDS = 60_000  # that go through an encoder's layers; all of jieba's would take six times as long
_LENGTHS = {"units": 1, "bigrams": 2}


def read_lexicon(name: str) -> Lexicon:
    """A word list, or the words of a vector file."""
    if name == "jieba" or not is_vector_file(Path(name).expanduser()):
        return Lexicon.read(name)
    words = read_vectors(Path(name).expanduser()).words
    return Lexicon(words, [1] * len(words), [""] * len(words))


def _characters() -> list[str]:
    return sorted(set(fold("".join(chr(code) for codes in _CHARACTERS for code in codes))) - {" "})


def _common_words(lexicon: Lexicon) -> list[str]:
    longer = [index for index, word in enumerate(lexicon.words) if len(word) > 1]
    longer.sort(key=lambda index: -lexicon.counts[index])
    return [lexicon.words[index] for index in longer[:_COMMON_WORDS]]


def _distilled(
    kind: str,
    vectors_of: Callable[[list[str]], Vectors],
    is_deep: bool,
    featuriser: Featuriser,
    lexicon: Lexicon | None,
) -> Vectors:
    """For far more strings than training holds, so that those first met in tagging have vectors too."""
    by_character = "letters" not in featuriser.vocabularies
    if by_character and is_deep:  # one table for every corpus and kind, from which the rest is composed
        vectors = vectors_of(_characters() + (_common_words(lexicon) if lexicon else []))
        return Vectors(vectors.words, vectors.matrix, composes=kind != "units")
    if kind == "words" and featuriser.lexicon:
        return vectors_of([word for word in featuriser.lexicon.words if len(word) > 1])
    if kind == "units" and by_character:
        return vectors_of(_characters())
    return vectors_of(sorted({*featuriser.vocabularies[kind].items, *(lexicon.words if lexicon else ())}))


def _usable(vectors: Vectors, kind: str, featuriser: Featuriser, simplify: Callable[[str], str]) -> Vectors:
    """Those that the model could meet. A Traditional word serves for its Simplified form where that has no vector."""
    listed = set(vectors.words)
    names = [word if simplify(word) in listed else simplify(word) for word in vectors.words]
    length = None if "letters" in featuriser.vocabularies else _LENGTHS.get(kind)
    in_lexicon = set(featuriser.lexicon.words) if kind == "words" and featuriser.lexicon else None

    def is_usable(word: str) -> bool:
        if vectors.composes and len(word) == 1:
            return True
        return length in (None, len(word)) and (in_lexicon is None or word in in_lexicon)

    words = list(filter(is_usable, dict.fromkeys(names)))
    return Vectors(words, Vectors(names, vectors.matrix).select(words), vectors.composes)


def _report(vectors: Vectors, kind: str, strings: Counter[str], source: str) -> None:
    covered = strings.keys() & vectors.words
    if not (covered or vectors.composes):
        raise NerlabError(f"there is no vector here for any of the training {kind}. Check the file.", Location(source))
    by_type = len(covered) / max(len(strings), 1)
    by_use = sum(strings[word] for word in covered) / max(strings.total(), 1)
    rest = "; the others get their characters' mean" if vectors.composes else ""
    log.info(f"{len(vectors.words):,} vectors cover {by_type:.1%} of the {kind} in train, {by_use:.1%} by use{rest}")


def add_class_vectors(featuriser: Featuriser, lexicon: str, simplify: Callable[[str], str]) -> None:
    """They go beside any pretrained vectors of the same strings."""
    units: Strings = "words" if "letters" in featuriser.vocabularies else "characters"
    kinds: dict[str, Strings] = {"units": units, "bigrams": "bigrams", "words": "words"}
    for kind, strings in kinds.items():
        if kind not in featuriser.vocabularies:
            continue
        vectors = _usable(class_vectors(lexicon, strings), kind, featuriser, simplify)
        if vectors.words:
            pretrained = featuriser.vectors.get(kind)
            featuriser.vectors[kind] = pretrained.beside(vectors) if pretrained else vectors


def attach(
    featuriser: Featuriser,
    settings: Any,
    sentences: Sequence[Sentence],
    simplify: Callable[[str], str],
    lexicon: Lexicon | None,
    device: str,
) -> None:
    """Each source is a file, `hf:ENCODER` or `hf:ENCODER:LAYERS`. `lexicon` is the word list as it was read."""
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
        if named := ENCODER.fullmatch(source):
            if kind == "bigrams" and lexicon is None:
                lexicon = Lexicon.read("jieba")
            layers = int(named[2]) if named[2] else None
            how = {"layers": layers, "precision": settings.transformer_precision, "device": device}
            vectors = _distilled(kind, partial(distil, named[1], **how), layers != 0, featuriser, lexicon)
        else:
            vectors = read_vectors(Path(source).expanduser())
        featuriser.vectors[kind] = _usable(vectors, kind, featuriser, simplify)
        _report(featuriser.vectors[kind], kind, Counter(featuriser.strings(kind, sentences)), source)
