"""Compiled models against torch, and their kernels against the numpy twin."""

import pickle
import subprocess
import sys

import numpy as np
import pytest

import nerlab
from nerlab.cache import private_folder
from nerlab.corpus.text.schemes import SCHEMES, Scheme
from nerlab.corpus.text.sentences import Sentence
from nerlab.features.tags import TagSet
from nerlab.inference.engines.compiled import on_numba, runners, twin
from nerlab.inference.engines.compiled.engine import CompiledEngine
from nerlab.inference.engines.compiled.hashing import hash_table, values_of
from nerlab.inference.store.saved import WEIGHTS, open_model
from nerlab.inference.tagging.loading import on_torch
from nerlab.lexicon.columns import text_of
from nerlab.lexicon.folding import fold, folded_code_points
from nerlab.models.k_best import best_paths

MODELS = [["bilstm_crf"], ["lattice_lstm"], ["softlexicon"], ["lattice_lstm", "head=nested", "model.ngram_scores=true"]]
ODD = ["李", "☃" * 300, "Ｔim Cook在\U00030000北京\0", "\ud800北京"]


@pytest.fixture(params=["twin", "kernels"])
def runner(request, monkeypatch):
    for limit in ("SHORT_CALLS", "SHORT_UNITS"):
        monkeypatch.setattr(runners, limit, np.inf if request.param == "twin" else -1)


def assert_as_on_torch(run, texts, **options):
    compiled = nerlab.load(run)
    assert isinstance(compiled.recogniser.engine, CompiledEngine)
    found = compiled.predict(texts, **options)
    wanted = nerlab.Tagger.of(on_torch(compiled.spec, open_model(run.path).files[WEIGHTS])).predict(texts, **options)
    assert found == wanted
    confidences = [[span.confidence for each in side for span in each.entities] for side in (found, wanted)]
    assert confidences[0] == pytest.approx(confidences[1], abs=1e-3) and confidences[0]
    return found, wanted


@pytest.mark.parametrize("overrides", MODELS, ids=" ".join)
def test_spans_and_confidences(overrides, trained, sample, runner):
    assert_as_on_torch(trained(*overrides), [*sample, *ODD])


@pytest.mark.parametrize("model", ["lattice_lstm", "softlexicon"])
def test_vectors_that_are_composed(model, trained, encoder, sample, runner):
    vectors = [f"model.{kind}_vectors=hf:{encoder}:1" for kind in ("unit", "bigram", "word")]
    assert_as_on_torch(trained(model, *vectors), sample)


@pytest.mark.parametrize("overrides", MODELS[:3], ids=" ".join)
def test_in_8_bits_the_kernels_give_the_twins_states_bit_for_bit(overrides, trained, sample):
    engine = nerlab.load(trained(*overrides), precision="int8").recogniser.engine
    texts = [*ODD, *(document.text for document in sample[:11])]
    batch = engine.encode([Sentence(text, (), ()) for text in texts]).batch(np.arange(len(texts)))
    network, _, tables = engine.model
    states = [side.run(network, side.look_up(tables, batch["codes"], batch["lengths"])) for side in (twin, on_numba)]
    assert network.char.panels.dtype == np.int8 and states[0].any() and (states[0] == states[1]).all()


def test_8_bits_give_nearly_the_spans_of_float32(sample):
    found = [nerlab.load("zh", precision=precision).predict(sample) for precision in (None, "float32")]
    narrow, wide = (
        {(n, span.key): span.confidence for n, each in enumerate(side) for span in each.entities} for side in found
    )
    assert narrow != wide and len(narrow.keys() & wide.keys()) >= 0.98 * len(wide)


def test_only_a_new_compact_export_is_in_8_bits(trained, tmp_path):
    run = trained("lattice_lstm")
    models = run, nerlab.export(run, tmp_path / "plain"), nerlab.export(run, tmp_path / "compact", compact=True)
    assert [nerlab.load(model).recogniser.engine.in_8_bits for model in models] == [False, False, True]


def test_tokens_with_their_spelling_and_shape(trained, english, runner):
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
    for side in (twin, on_numba):
        found, probabilities = side.best_spans(emissions, np.array([4]), moves, tag_set)
        wanted = [weights[every[(every[:, 1:] == span[1:]).all(1), 0]].sum() for span in found]
        assert found.tolist() == every[every[:, 0] == 0].tolist() != [] and probabilities == pytest.approx(wanted)
        assert side.best_spans(1e4 * emissions, np.array([4]), moves, tag_set).confidences == pytest.approx(1)


def test_a_hash_table_is_a_dict():
    keys = np.concatenate([np.arange(500), 1024 * np.arange(1, 500)])
    asked = np.arange(600_000, step=8)
    known = dict(zip(keys.tolist(), range(len(keys)), strict=True))
    assert values_of(hash_table(keys, np.arange(len(keys))), asked).tolist() == [
        known.get(n, -1) for n in asked.tolist()
    ]


def test_the_table_folds_every_code_point():
    every = np.arange(sys.maxunicode + 1)
    assert text_of(folded_code_points(len(every))) == fold(text_of(every))


@pytest.mark.parametrize("damage", [lambda data: data[:-99], lambda data: data[:-999] + b"\x7f" * 999])
def test_a_damaged_cache_file_is_made_again(damage, trained, sample, tmp_path, monkeypatch):
    run = trained("lattice_lstm")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    wanted = nerlab.load(run).predict(sample)
    [path] = private_folder("compiled").iterdir()
    whole = path.read_bytes()
    path.write_bytes(damage(whole))
    tagger = pickle.loads(pickle.dumps(nerlab.load(run)))
    assert tagger.predict(sample) == wanted and path.read_bytes() == whole
    assert not tagger.recogniser.engine.model.tables.units.flags.owndata


def test_a_short_job_imports_no_numba_and_a_long_one_does(trained):
    program = """
import sys, nerlab
tagger = nerlab.load(sys.argv[1])
for texts in (["李明在北京工作"], ["李明在北京工作"] * 1000):
    tagger.predict(texts)
    print("numba" in sys.modules, "torch" in sys.modules)
"""
    printed = subprocess.check_output([sys.executable, "-c", program, trained("lattice_lstm")], text=True)
    assert printed.split() == ["False", "False", "True", "False"]


def test_subword_vectors(trained, english, encoder):
    run = trained("bilstm_crf", "data=files", f"data.train={english}", f"model.subword_vectors=[hf:{encoder}]")
    assert_as_on_torch(run, ["Ann Lee likes playing.", "Bob play left Oslo."])
