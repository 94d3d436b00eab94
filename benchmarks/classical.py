"""The classical taggers against python-crfsuite, jieba and hmmlearn."""

import logging
import time
from collections.abc import Iterator
from copy import deepcopy

import numpy as np
import pycrfsuite
from hmmlearn.hmm import CategoricalHMM

import nerlab
from benchmarks.context import SCRATCH, prepared, trained
from benchmarks.timing import Row, race, ratio_row
from nerlab.corpus.text.sentences import Sentence
from nerlab.features.templates import Extractor, Template, default_templates, keys
from nerlab.features.vocabulary import Vocabulary
from nerlab.models.classical.feature_crf import FeatureCRFTagger, problem
from nerlab.models.classical.objective import minimise
from nerlab.scoring.counts import Counts, span_pairs


def _attributes(sentences: list[Sentence], vocabularies: dict[str, Vocabulary], grow: bool) -> list[list[list[str]]]:
    """Our default features as CRFsuite's attributes, with two more for our start and end scores."""
    extractor = Extractor(sentences, vocabularies, grow=grow)
    templates = default_templates(False, 0)
    columns = [
        [f"{n}/{key:x}" for key in keys(extractor.values(Template.parse(t, 0))).tolist()]
        for n, t in enumerate(templates)
    ]
    rows = map(list, zip(*columns, strict=True))
    items = [[next(rows) for _ in sentence.units] for sentence in sentences]
    for item in items:
        item[0].append("first")
        item[-1].append("last")
    return items


def feature_crf() -> Iterator[Row]:
    """CRFsuite trains until it converges. We then train, unconstrained as it is, until our loss is as low."""
    splits, spec, examples, settings = prepared("data=resume", "model=feature_crf")
    spec, names, vocabularies = deepcopy(spec), spec.scheme.tags, dict[str, Vocabulary]()
    trainer = pycrfsuite.Trainer(verbose=False)
    tags = np.split(examples.tags, examples.lengths.cumsum()[:-1])
    for items, sentence_tags in zip(_attributes(examples.sentences, vocabularies, True), tags, strict=True):
        trainer.append(items, [names[tag] for tag in sentence_tags])
    trainer.set_params({"c2": settings.l2, "delta": settings.tolerance, "feature.possible_transitions": True})
    start = time.perf_counter()
    trainer.train(str(SCRATCH / "resume.crfsuite"))
    theirs = time.perf_counter() - start
    goal = trainer.logparser.last_iteration["loss"]

    seen = np.unique(examples.tags)
    start = time.perf_counter()
    losses = []
    spec.settings["templates"] = default_templates(False, 0)
    legal = np.ones((len(seen) + 2, len(seen)), bool)
    objective, counts, _ = problem(spec, settings, examples._replace(tags=np.searchsorted(seen, examples.tags)), legal)
    minimise(objective, counts, 2000, 0, lambda _, loss: losses.append(loss) or loss <= goal)  # type: ignore[func-returns-value]
    assert 0.98 * goal < losses[-1] <= goal, (losses[-1], goal)
    pair = time.perf_counter() - start, theirs
    yield ratio_row(f"feature_crf on Resume, to a loss of {goal:,.0f}", "python-crfsuite", [pair])

    (peer := pycrfsuite.Tagger()).open(str(SCRATCH / "resume.crfsuite"))
    sentences = [Sentence(document.text, [], []) for document in splits.test]
    found = (set(spec.scheme.decode(peer.tag(items))) for items in _attributes(sentences, vocabularies, False))
    their_f1 = Counts.of(zip(({span.key for span in d.entities} for d in splits.test), found, strict=True)).scores()[
        "f1"
    ]
    tagger = nerlab.Tagger.of(FeatureCRFTagger(spec, FeatureCRFTagger.fit(spec, settings, examples)))
    our_f1 = Counts.of(span_pairs(splits.test, tagger.predict(splits.test))).scores()["f1"]
    figures = f"{100 * our_f1:.2f}", f"{100 * their_f1:.2f}", f"{100 * (our_f1 - their_f1):+.2f}"
    yield Row(
        "feature_crf, Resume test F1 on the same features",
        "python-crfsuite",
        *figures,
    )


def segmenting() -> Iterator[Row]:
    import jieba

    jieba.setLogLevel(logging.ERROR)
    texts = [document.text for document in prepared("data=pku", "model=max_prob")[0].test]
    tagger = nerlab.load(trained("max_prob", "data=pku", "model.lexicon=jieba", "model.fold=false"))

    def theirs() -> list[list[tuple[str, int, int]]]:
        return [list(jieba.tokenize(text, HMM=False)) for text in texts]

    found = zip(tagger.predict(texts), theirs(), strict=True)
    assert (
        Counts.of(({s.key for s in d.entities}, {(a, b, "WORD") for _, a, b in cut}) for d, cut in found).scores()["f1"]
        > 0.9
    )
    yield race(
        "max_prob on the PKU test text, jieba's dictionary", "jieba, no HMM", lambda: tagger.predict(texts), theirs, 5
    )


def _viterbi(states: int, count: int, length: int) -> Row:
    draw = np.random.default_rng(0).dirichlet
    tables = draw(np.ones(states)), draw(np.ones(states), states), draw(np.ones(1000), states)
    ours = nerlab.HMM(*tables)
    peer = CategoricalHMM(states, n_features=1000)
    peer.startprob_, peer.transmat_, peer.emissionprob_ = tables
    seen = ours.sample(count, length, seed=0)[0]
    column = seen.numpy().reshape(-1, 1)
    lengths = [length] * count
    assert np.isclose(float(ours.viterbi(seen)[1].sum()), peer.decode(column, lengths)[0])
    work = f"HMM Viterbi, {count:,} × {length:,} × {states}"
    return race(work, "hmmlearn", lambda: ours.viterbi(seen), lambda: peer.decode(column, lengths))


def hmm() -> Iterator[Row]:
    yield from (_viterbi(*shape) for shape in ((4, 1, 100_000), (4, 1000, 50), (40, 200, 50)))
