"""From documents to a recipe, and to the arrays that training and dev scoring read."""

from array import array
from collections.abc import Iterator, Sequence
from dataclasses import asdict

import numpy as np

from nerlab.corpus.document import Document
from nerlab.corpus.reading import bulk_allocation
from nerlab.corpus.schemes import Scheme
from nerlab.corpus.sentences import Sentence, Splitter, labelled_sentences, tags_of
from nerlab.errors import NerlabError, Tally
from nerlab.features.batches import Batch, Encoded, bucket
from nerlab.features.featuriser import Featuriser
from nerlab.features.recipe import Recipe
from nerlab.features.tags import TagSet
from nerlab.features.vocabulary import UNSEEN
from nerlab.lexicon.wordlist import Lexicon
from nerlab.models.base import Settings
from nerlab.scoring.counts import Counts, Key, scorable
from nerlab.training.config import Config, Optim
from nerlab.training.splits import Splits

_ENOUGH_SPACES = 20  # with fewer in training, a model cannot learn what to make of them, so it skips them


class TrainingBatches:
    """An epoch's batches for one process: of like lengths, shuffled, and a function of the seed and the epoch alone."""

    def __init__(self, encoded: Encoded, tag_set: TagSet, optim: Optim, seed: int) -> None:
        self.encoded, self.tag_set, self.optim, self.seed = encoded, tag_set, optim, seed
        self.epoch, self.rank, self.processes = 0, 0, 1
        self._count = len(self._buckets(np.arange(len(encoded.lengths))))
        # A rare id sometimes stands in for the unseen ones, so that their shared embedding is trained.
        ids = {name: v for name, v in (encoded.per_unit | encoded.per_word).items() if name not in ("tags", "edges")}
        counts = {name: np.bincount(values[values >= 0], minlength=1) + 1e-9 for name, values in ids.items()}
        self._hidden = {name: np.append(optim.unknown_rate / (optim.unknown_rate + n), 0) for name, n in counts.items()}

    def _buckets(self, order: np.ndarray) -> list[np.ndarray]:
        return bucket(self.encoded.lengths, order, self.optim.batch_size, self.optim.batch_units)

    def __len__(self) -> int:
        return -(-self._count // self.processes)

    def sentences(self) -> list[np.ndarray]:
        """Every process takes as many steps, so a few batches may be taken twice."""
        random = np.random.default_rng([self.seed, self.epoch])
        batches = self._buckets(random.permutation(len(self.encoded.lengths)))
        order = np.resize(random.permutation(len(batches)), len(self) * self.processes)
        return [batches[index] for index in order[self.rank :: self.processes]]

    def __iter__(self) -> Iterator[Batch]:
        for step, sentences in enumerate(self.sentences()):
            random = np.random.default_rng([self.seed, self.epoch, self.rank, step])
            batch = self.encoded.batch(sentences)
            for name, chance in self._hidden.items():
                batch[name][random.random(batch[name].shape) < chance[batch[name]]] = UNSEEN
            if (batch["tags"] < 0).any():
                padding = np.arange(batch["tags"].shape[1]) >= batch["lengths"][:, None]
                batch["allowed"] = self.tag_set.allowed(np.where(padding, 0, batch["tags"]))
            yield batch


class DevBatches:
    """One process's share of the dev documents, cut as the tagger would cut them, and scored on their true spans."""

    def __init__(self, documents: Sequence[Document], recipe: Recipe) -> None:
        self.documents, self.labels = documents, recipe.scheme.labels
        found = [(n, s) for n, document in enumerate(documents) for s in recipe.splitter.sentences(document)]
        self.owners, self.sentences = [n for n, _ in found], [sentence for _, sentence in found]
        self.batches: list[Batch] = []
        if found:
            encoded = recipe.featuriser.encode(self.sentences)
            groups = bucket(encoded.lengths, np.arange(len(found)), 128, 4096)
            self.batches = [encoded.batch(rows) | {"rows": rows} for rows in groups]

    def count(self, spans: Sequence[np.ndarray]) -> Counts:
        """From the spans found in each batch."""
        predicted: list[list[Key]] = [[] for _ in self.documents]
        for batch, found in zip(self.batches, spans, strict=True):
            for row, (_, start, end, label) in zip(batch["rows"][found[:, 0]].tolist(), found.tolist(), strict=True):
                _, starts, ends, _ = self.sentences[row]
                predicted[self.owners[row]].append((starts[start], ends[end - 1], self.labels[label]))
        gold = ([span.key for span in document.entities] for document in self.documents)
        return Counts.of(map(scorable, gold, predicted))


def _splitter(splits: Splits, config: Config) -> Splitter:
    by_token = config.data.unit == "token" or (config.data.unit == "auto" and splits.spaced)
    spaces = sum(document.text.count(" ") + document.text.count("\u3000") for document in splits.train)
    return Splitter("token" if by_token else "char", not by_token and spaces >= _ENOUGH_SPACES, config.data.max_length)


def prepare(splits: Splits, config: Config, settings: Settings) -> tuple[Recipe, TrainingBatches]:
    """Only the training documents are read here, so no other text can reach a vocabulary."""
    splitter, scheme = _splitter(splits, config), Scheme(config.scheme.name, splits.labels)
    tag_set, tally = TagSet(scheme), Tally()
    sentences: list[Sentence] = []
    tags = array("i")
    with bulk_allocation():
        for document in splits.train:
            for sentence, spans in labelled_sentences(splitter, document, tally):
                sentences.append(sentence)
                tags.extend(
                    map(tag_set.ids.__getitem__, tags_of(spans, len(sentence.units), scheme, tally, document.place))
                )
    tally.warn()
    if not sentences:
        raise NerlabError("the training sentences are all blank. Check data.train.")
    name = getattr(settings, "lexicon", None)
    featuriser = Featuriser.fit(
        sentences,
        bigrams=settings.bigram_size > 0,
        lexicon=None if name is None else Lexicon.read(name),
        spaced=splits.spaced,
        min_count=settings.min_count,
    )
    encoded = featuriser.encode(sentences)
    encoded.per_unit["tags"] = np.frombuffer(tags, np.int32)
    entities = sorted({span.text for document in splits.train for span in document.entities})
    recipe = Recipe(config.model["name"], asdict(settings), scheme, splitter, featuriser, entities)
    return recipe, TrainingBatches(encoded, tag_set, config.optim, config.seed)
