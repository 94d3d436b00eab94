"""The engine that needs no torch, against the one on torch."""

import pickle

import numpy as np
import pytest

import nerlab
from nerlab.corpus.text.schemes import SCHEMES, Scheme
from nerlab.features.tags import TagSet
from nerlab.inference.engines.native import engine, inputs
from nerlab.inference.store.saved import WEIGHTS, open_model
from nerlab.inference.tagging.loading import on_torch
from nerlab.kernels import spans
from nerlab.models.k_best import best_paths


def assert_as_on_torch(run, texts, **options):
    native = nerlab.load(run)
    assert isinstance(native.recogniser.engine, engine.NativeEngine)
    found = native.predict(texts, **options)
    wanted = nerlab.Tagger.of(on_torch(native.spec, open_model(run.path).files[WEIGHTS])).predict(texts, **options)
    assert found == wanted
    confidences = [[span.confidence for each in side for span in each.entities] for side in (found, wanted)]
    assert confidences[0] == pytest.approx(confidences[1], abs=1e-3) and confidences[0]
    return found, wanted


@pytest.mark.parametrize(
    "overrides",
    [["bilstm_crf"], ["lattice_lstm"], ["softlexicon"], ["lattice_lstm", "head=nested", "model.ngram_scores=true"]],
    ids=" ".join,
)
def test_spans_and_confidences(overrides, trained, sample):
    assert_as_on_torch(trained(*overrides), [*sample, "李", "☃" * 300])


def test_tables_too_large_to_fold(trained, sample, monkeypatch):
    monkeypatch.setattr(inputs, "_MOST_FOLDED", 0)
    assert_as_on_torch(trained("lattice_lstm"), sample)


def test_vectors_that_are_composed(trained, encoder, sample):
    vectors = [f"model.{kind}_vectors=hf:{encoder}:1" for kind in ("unit", "bigram", "word")]
    assert_as_on_torch(trained("lattice_lstm", *vectors), sample)


def test_tokens_with_their_spelling_and_shape(trained, english):
    run = trained("bilstm_crf", "data=files", f"data.train={english}", "model.shape_size=3", "optim.batch_size=4")
    assert_as_on_torch(run, ["Ann Lee visited Oslo.", "Bob left Llanfairpwllgwyngyllgogerych."])


def test_word_weights(trained):
    [found], [wanted] = assert_as_on_torch(trained("lattice_lstm"), ["李明在南京市长江大桥"], explain=True)
    assert np.array(found.fused_words) == pytest.approx(np.array(wanted.fused_words), abs=2e-4)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_span_probabilities_equal_a_sum_over_every_path(scheme):
    tag_set = TagSet(Scheme(scheme, ["A", "B"]))
    random = np.random.default_rng(0)
    tags = len(tag_set.names)
    moves = np.where(tag_set.legal, random.normal(size=(tags + 2, tags)), -np.inf).astype(np.float32)
    emissions = 2 * random.normal(size=(1, 4, tags)).astype(np.float32)
    paths, scores = best_paths(emissions[0], moves, 10**6, None)
    weights = np.exp(scores - np.logaddexp.reduce(scores))
    every = tag_set.spans(paths)
    found, probabilities = np.empty((4, 4), np.int64), np.empty(4)
    tables = spans.factors_of(moves), tag_set.joins, tag_set.label_of, spans.room_for(4, tags)
    count = spans.spans_with_probabilities(emissions, np.array([4]), paths[:1], *tables, found, probabilities)
    wanted = [weights[every[(every[:, 1:] == span[1:]).all(1), 0]].sum() for span in found[:count]]
    assert count > 0 and probabilities[:count] == pytest.approx(wanted)


def test_extreme_scores_take_the_exact_path(trained, sample, monkeypatch):
    tagger = nerlab.load(trained("bilstm_crf"))
    native = tagger.recogniser.engine
    scores = native._emissions
    monkeypatch.setattr(native, "_emissions", lambda *given: scores(*given) * np.float32(1e4))
    confidences = [span.confidence for document in tagger.predict(sample) for span in document.entities]
    assert confidences and np.isfinite(confidences).all() and np.median(confidences) > 0.9


def test_nothing_that_depends_on_the_processor_is_pickled(trained, sample):
    """The panels of a matrix are as wide as the registers, so a used tagger must pack them afresh."""
    tagger = nerlab.load(trained("lattice_lstm"))
    wanted = tagger.predict(sample)
    assert b"_panels" not in (pickled := pickle.dumps(tagger))
    assert pickle.loads(pickled).predict(sample) == wanted


def test_subword_vectors(trained, english, encoder):
    run = trained("bilstm_crf", "data=files", f"data.train={english}", f"model.subword_vectors=[hf:{encoder}]")
    assert_as_on_torch(run, ["Ann Lee likes playing.", "Bob play left Oslo."])


def test_folded_rows_stay_right_when_they_start_afresh(trained, sample, word_list, encoder, monkeypatch):
    from nerlab.inference.engines.native import folded

    monkeypatch.setattr(folded, "_MOST_ROWS", 40)
    run = trained("lattice_lstm", *(f"model.{kind}_vectors=hf:{encoder}:1" for kind in ("unit", "bigram", "word")))
    tagger = nerlab.load(run)
    assert [tagger.predict([document])[0] for document in sample] == tagger.predict(sample)
    assert_as_on_torch(run, sample)
