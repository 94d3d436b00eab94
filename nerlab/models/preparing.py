"""From the training documents to a model's spec, and to tagged sentences."""

from array import array
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from itertools import chain
from typing import Any, Literal, NamedTuple

import numpy as np

from nerlab.collector import bulk_allocation
from nerlab.corpus.splits.dividing import Splits
from nerlab.corpus.splits.keys import Data
from nerlab.corpus.text.alignment import NESTED, flattened, labelled_sentences, tags_of, uncrossed
from nerlab.corpus.text.cleaning import EMOJI, is_padded
from nerlab.corpus.text.document import Document
from nerlab.corpus.text.latin_words import are_kept_whole
from nerlab.corpus.text.schemes import UNKNOWN, Scheme
from nerlab.corpus.text.sentences import Sentence, Splitter, inner_spaces, usual_marks
from nerlab.corpus.text.tasks import Task
from nerlab.corpus.text.tokenising import learn_separators, share_inside_tokens, spread_sample
from nerlab.errors import Diagnostics, NerlabError, log
from nerlab.features.featuriser import Featuriser
from nerlab.features.spec import ModelSpec
from nerlab.features.tags import TagSet
from nerlab.lexicon.discovery import discover
from nerlab.lexicon.folding import simplified_characters
from nerlab.lexicon.wordlist import Lexicon
from nerlab.models.classical.base import Examples
from nerlab.models.embedders.pretrained import add_class_vectors, attach, read_lexicon
from nerlab.models.embedders.transformer import subwords_for, transformer_of
from nerlab.models.embedders.vectors import subword_vectors
from nerlab.models.registry import CLASSICAL, checked_head_settings, head_kind, model_class
from nerlab.scoring.analysis import is_nested

_ENOUGH_SPACES = 20  # with fewer in training, a model cannot learn what to make of them, so it skips them
_RARELY_PADDED = 0.1  # with more such lines in training, a model learns their spaces
_OFTEN_INSIDE = 0.15  # with more entities that cut a token, a model must read characters
_MOSTLY = 0.5
_LISTED = "listed"
_LEAST_LONGEST = 12  # units in a span, even if those of a small corpus are all shorter
_DISCOVERY = {"max_length": 6, "min_count": 5, "min_pmi": 4.0, "min_entropy": 1.0}


class Head(NamedTuple):
    name: str
    settings: Mapping[str, Any]  # those that were given


def _are_tokens_labelled(splits: Splits, documents: Sequence[Document]) -> bool:
    """In Korean a name's particle shares its token, and Thai has spaces only between clauses."""
    if splits.task == "pos" or not splits.spaced:
        return splits.task == "pos"
    if (share := share_inside_tokens(documents)) > _OFTEN_INSIDE:
        log.info(f"{share:.0%} of the entities start or end inside a token, so the unit is the character (data.unit)")
    return share <= _OFTEN_INSIDE


def _has_enough_spaces(documents: Sequence[Document]) -> bool:
    return sum(document.text.count(space) for document in documents for space in " \u3000") >= _ENOUGH_SPACES


def _spaces(task: Task, by_token: bool, documents: list[Document]) -> Literal["tag", "skip", "cut"]:
    if by_token:
        return "skip"
    if task != "ner":
        return "cut"
    return "tag" if _has_enough_spaces(documents) else "skip"


def _are_rarely_padded(documents: list[Document]) -> bool:
    padded = [is_padded(document.text) for document in spread_sample(documents)]
    return sum(padded) <= _RARELY_PADDED * len(padded)


def _have_emoji(documents: list[Document]) -> bool:
    return any(EMOJI.search(span.text) for document in documents for span in document.entities)


def _splitter(splits: Splits, data: Data, folds: bool) -> Splitter:
    documents = splits.train or splits.silver
    by_token = data.unit == "token" or (data.unit == "auto" and _are_tokens_labelled(splits, documents))
    if data.columns and not by_token:
        raise NerlabError("data.columns have a value for each token. Add data.unit=token.")
    counts = Counter("".join(document.text for document in documents))
    joins = inner_spaces(span.text for document in documents for span in document.entities)
    is_character_ner = splits.task == "ner" and not by_token
    return Splitter(
        unit="token" if by_token else "char",
        spaces=_spaces(splits.task, by_token, documents),
        max_length=data.max_length,
        columns=data.columns,
        marks=usual_marks(documents),
        joins="".join(sorted({*joins, " "})) if by_token else joins,
        simplified=simplified_characters(counts) if folds and not splits.spaced else {},
        separators=learn_separators(documents) if splits.spaced else "",
        cleans=True,
        unpads=is_character_ner and _are_rarely_padded(documents),
        whole_words=is_character_ner and are_kept_whole(documents),
        latin_names=is_character_ner,
        skips_emoji=is_character_ner and not _have_emoji(documents),
    )


def _extended(known: Splitter, splits: Splits) -> Splitter:
    """Return a trained model's splitter, with whatever the new data teaches about white space and emoji."""
    if known.unit == "token" or splits.task != "ner":
        return known
    documents = splits.train or splits.silver
    joins = inner_spaces(span.text for document in documents for span in document.entities)
    spaces: Literal["tag", "skip", "cut"] = "tag" if _has_enough_spaces(documents) else known.spaces
    joins = "".join(sorted({*known.joins, *joins}))
    return replace(known, spaces=spaces, joins=joins, latin_names=True, skips_emoji=not _have_emoji(documents))


def _scheme(splits: Splits, name: str, splitter: Splitter) -> Scheme:
    if splits.task == "pos" and splitter.unit == "token":
        return Scheme("plain", splits.labels, outside=False)
    if splits.task == "segmentation" and name == "io":
        raise NerlabError("IO tags cannot tell one word from the next. Choose another scheme, such as scheme=bioes.")
    return Scheme(name, splits.labels, outside=splits.task == "ner")


def _check_tokenizer(name: str, featuriser: Featuriser, sentences: Sequence[Sentence]) -> None:
    """A tokenizer of another language, or a broken one, maps nearly all the text to one unknown piece."""
    assert featuriser.subwords is not None
    units = [sentence.units for sentence in spread_sample(sentences)]
    pieces = np.bincount(featuriser.subwords.of(units, featuriser.spaced)[:, 3], minlength=1)
    commonest_unit = max(Counter(chain.from_iterable(units)).values()) / sum(map(len, units))
    if pieces.max() >= _MOSTLY * pieces.sum() and commonest_unit < _MOSTLY:
        raise NerlabError(f"the tokenizer of {name} does not know most of this text. Choose one for its language.")


def _listed_words(name: str) -> Lexicon:
    """Return a user's words. Those with no class share one, by which the model can tell them from the base's."""
    lexicon = read_lexicon(name)
    return Lexicon(lexicon.words, lexicon.counts, [given or _LISTED for given in lexicon.classes])


def _equip(spec: ModelSpec, splits: Splits, settings: Any, known: ModelSpec | None, device: str) -> None:
    """Give a neural model's featuriser its vocabularies, and whatever else the settings ask for."""
    documents = splits.train + splits.silver
    with bulk_allocation():
        sentences = [part for document in documents for part in spec.splitter.training_sentences(document)]
    if not sentences:
        raise NerlabError("the training sentences are all blank. Check data.train.")
    lexicon = None
    if known:
        old = known.featuriser
        spec.featuriser = replace(old, vocabularies=dict(old.vocabularies), vectors=dict(old.vectors))
        if old.lexicon and settings.lexicon != known.settings["lexicon"]:
            spec.featuriser.lexicon = old.lexicon + _listed_words(settings.lexicon).simplified(spec.splitter.simplify)
    elif name := getattr(settings, "lexicon", None):
        lexicon = read_lexicon(name)
        spec.featuriser.lexicon = lexicon.simplified(spec.splitter.simplify)
        spec.featuriser.word_sets = getattr(model_class(spec.model), "reads_word_sets", False)
        if splits.silver and settings.discover_words:
            found = discover((spec.splitter.simplify(document.text) for document in documents), **_DISCOVERY)  # type: ignore[arg-type]
            spec.featuriser.lexicon = found + spec.featuriser.lexicon
    featuriser = spec.featuriser
    featuriser.capitals = settings.capitals and spec.splitter.unit == "char"
    featuriser.learn(
        sentences, bigrams=settings.bigram_size > 0, shapes=settings.shape_size > 0, min_count=settings.min_count
    )
    if not known:
        _add_pretrained(spec, settings, sentences, lexicon, device)
    has_class_vectors = known and known.settings.get("class_vectors")
    if settings.class_vectors and not has_class_vectors:
        add_class_vectors(featuriser, settings.class_vectors, spec.splitter.simplify)


def _add_pretrained(
    spec: ModelSpec, settings: Any, sentences: Sequence[Sentence], lexicon: Lexicon | None, device: str
) -> None:
    featuriser = spec.featuriser
    attach(featuriser, settings, sentences, spec.splitter.simplify, lexicon, device)
    if settings.subword_vectors and spec.splitter.unit != "token":
        raise NerlabError("model.subword_vectors are for tokens, and this model reads characters. Leave them out.")
    featuriser.subword_vectors = list(map(subword_vectors, settings.subword_vectors))
    if name := transformer_of(settings):
        featuriser.subwords = subwords_for(name, settings.transformer_layers, frozen=settings.freeze)
        _check_tokenizer(name, featuriser, sentences)
    elif settings.freeze or settings.transformer_layers:
        raise NerlabError("model.freeze and model.transformer_layers need a transformer. Add model.transformer=NAME.")


def _longest_span(splitter: Splitter, documents: Sequence[Document]) -> int:
    """Return a length in units that leaves out only the corpus's freaks."""
    texts = (span.text for document in documents for span in document.entities if span.label != UNKNOWN)
    lengths = [len(splitter.tokenise(text) if splitter.unit == "token" else text) for text in texts] or [1]
    return max(_LEAST_LONGEST, min(max(lengths), int(1.25 * np.quantile(lengths, 0.995, method="higher"))))


def _settle_head(
    spec: ModelSpec, documents: Sequence[Document], given: Mapping[str, Any], known: ModelSpec | None
) -> None:
    """Give the spec its head's settings. A head with one named `longest` gets the corpus's, unless that is given."""
    inherited = known.head_settings if known and known.head == spec.head else {}
    spec.head_settings = checked_head_settings(spec.head, inherited | dict(given))
    if "longest" in spec.head_settings and "longest" not in given:
        spec.head_settings["longest"] = max(_longest_span(spec.splitter, documents), inherited.get("longest", 0))
    spec.has_nests = head_kind(spec.head).finds_nests and (is_nested(documents) or bool(known and known.has_nests))


def make_spec(
    splits: Splits,
    data: Data,
    model: str,
    settings: Any,
    scheme: str,
    head: Head,
    known: ModelSpec | None = None,
    device: str = "cpu",
) -> ModelSpec:
    """Dev and test are not read here, so their text cannot reach a vocabulary.

    `known` is a model being fine-tuned, and `device` is where an encoder makes vectors.
    """
    if head_kind(head.name).finds_nests and splits.task != "ner":
        raise NerlabError(f"head={head.name} is for entities, and this task is {splits.task}. Use crf or softmax.")
    splitter = _extended(known.splitter, splits) if known else _splitter(splits, data, getattr(settings, "fold", True))
    entities = {span.text for document in splits.train or splits.silver for span in document.entities}
    entities.update(known.entities if known else ())
    featuriser = Featuriser({}, None, splits.spaced)  # a classical model fills it in as it is fitted
    spec = ModelSpec(
        model, asdict(settings), _scheme(splits, scheme, splitter), splitter, featuriser, sorted(entities), head.name
    )
    if model not in CLASSICAL:
        _settle_head(spec, [*splits.train, *splits.silver], head.settings, known)
        _equip(spec, splits, settings, known, device)
    return spec


def examples_of(spec: ModelSpec, documents: Sequence[Document]) -> Examples:
    if unknown := {span.label for document in documents for span in document.entities} - {*spec.scheme.labels, UNKNOWN}:
        raise NerlabError(f"the model has no label {min(unknown)}. To add labels, make a new one with init_from.")
    ids = TagSet(spec.scheme).ids
    diagnostics = Diagnostics()
    sentences = []
    owners = []
    tags = array("i")
    learnt = []
    finds_nests = head_kind(spec.head).finds_nests
    with bulk_allocation():
        for number, document in enumerate(documents):
            for sentence, spans in labelled_sentences(spec.splitter, document, diagnostics):
                if finds_nests:
                    spans = uncrossed(spans, diagnostics, document.place)
                outermost = flattened(spans, Diagnostics() if finds_nests else diagnostics, document.place)
                learnt.append([span for span in (spans if finds_nests else outermost) if span[2] != UNKNOWN])
                names = tags_of(outermost, len(sentence.units), spec.scheme, diagnostics, document.place)
                sentences.append(sentence)
                owners.append(number)
                tags.extend([ids.get(name, -1) for name in names])  # where there is no O, a gap is unknown
    if NESTED in diagnostics.found:
        diagnostics.found[f"{NESTED} (a neural model with head=nested or head=span learns nests)"] = (
            diagnostics.found.pop(NESTED)
        )
    diagnostics.warn()
    if not sentences:
        raise NerlabError("the training sentences are all blank. Check data.train.")
    return Examples(list(documents), sentences, np.frombuffer(tags, np.int32), learnt, np.array(owners))
