"""From the training documents to a recipe, and to tagged sentences."""

from array import array
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from nerlab.corpus.reading import bulk_allocation
from nerlab.corpus.schemes import Scheme
from nerlab.corpus.sentences import Sentence, Splitter, labelled_sentences, tags_of
from nerlab.errors import NerlabError, Tally
from nerlab.features.featuriser import Featuriser
from nerlab.features.recipe import Recipe
from nerlab.features.tags import TagSet
from nerlab.models import model_class
from nerlab.models.base.classical import Examples
from nerlab.models.base.neural import Settings
from nerlab.training.config import Config
from nerlab.training.splits import Splits
from nerlab.training.vectors import attach, read_lexicon

_ENOUGH_SPACES = 20  # with fewer in training, a model cannot learn what to make of them, so it skips them


def _splitter(splits: Splits, config: Config) -> Splitter:
    data = config.data
    by_token = data.unit == "token" or (data.unit == "auto" and (splits.spaced or splits.task == "pos"))
    if data.columns and not by_token:
        raise NerlabError("data.columns have a value for each token. Add data.unit=token.")
    if by_token:
        return Splitter("token", "skip", data.max_length, data.columns)
    spaces = sum(document.text.count(" ") + document.text.count("\u3000") for document in splits.train)
    return Splitter(
        "char", "cut" if splits.task != "ner" else "tag" if spaces >= _ENOUGH_SPACES else "skip", data.max_length
    )


def _scheme(splits: Splits, name: str, splitter: Splitter) -> Scheme:
    if splits.task == "pos" and splitter.unit == "token":
        return Scheme("plain", splits.labels, outside=False)
    if splits.task == "segmentation" and name == "io":
        raise NerlabError("IO tags cannot tell one word from the next. Choose another scheme, such as scheme=bioes.")
    return Scheme(name, splits.labels, outside=splits.task == "ner")


def _featuriser(sentences: list[Sentence], kind: Any, settings: Any, spaced: bool, known: Recipe | None) -> Featuriser:
    if not isinstance(settings, Settings):  # a classical model fills it in as it is fitted
        return Featuriser({}, None, spaced)
    if known:
        featuriser = replace(known.featuriser, vocabularies=dict(known.featuriser.vocabularies))
    else:
        featuriser = Featuriser(
            {}, read_lexicon(name) if (name := getattr(settings, "lexicon", None)) else None, spaced
        )
    featuriser.learn(sentences, bigrams=settings.bigram_size > 0, min_count=settings.min_count)
    if not known:
        attach(featuriser, settings, sentences)
        kind.equip(featuriser, settings)
    return featuriser


def prepare(splits: Splits, config: Config, settings: Any, known: Recipe | None) -> tuple[Recipe, Examples]:
    """Only the training documents are read here, so no other text can reach a vocabulary.

    `known` is the recipe of a model that is being fine-tuned.
    """
    splitter = known.splitter if known else _splitter(splits, config)
    scheme = _scheme(splits, config.scheme.name, splitter)
    ids, tally, sentences, tags = TagSet(scheme).ids, Tally(), [], array("i")
    with bulk_allocation():
        for document in splits.train:
            for sentence, spans in labelled_sentences(splitter, document, tally):
                sentences.append(sentence)
                names = tags_of(spans, len(sentence.units), scheme, tally, document.place)
                tags.extend([ids.get(name, -1) for name in names])  # where there is no O, a gap is unknown
    tally.warn()
    if not sentences:
        raise NerlabError("the training sentences are all blank. Check data.train.")
    featuriser = _featuriser(sentences, model_class(config.model["name"]), settings, splits.spaced, known)
    entities = {span.text for document in splits.train for span in document.entities}.union(
        known.entities if known else ()
    )
    recipe = Recipe(config.model["name"], asdict(settings), scheme, splitter, featuriser, sorted(entities))
    return recipe, Examples(splits.train, sentences, np.frombuffer(tags, np.int32))
