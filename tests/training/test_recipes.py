"""Every recipe, on a tiny encoder; and what a teacher's pass gives its student."""

import numpy as np
import pytest

import nerlab
from nerlab.corpus.io.reading import read_corpus
from nerlab.corpus.splits.datasets import SAMPLE
from nerlab.models import hints
from nerlab.models.row_store import RowStore

SMALL = ["model.hidden_size=8", "model.class_vectors=null", "trainer.max_epochs=2", "optim.batch_size=16"]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recipes")
    (folder / "gold.ann").write_text("\n".join((SAMPLE / "train.ann").read_text("utf-8").splitlines()[:60]), "utf-8")
    raw = [document.text for document in read_corpus(SAMPLE / "train.ann").documents[60:120]]
    (folder / "raw.txt").write_text("\n".join(raw), "utf-8")
    return folder


@pytest.fixture(scope="module")
def gold(files):
    return ["data=files", f"data.train={files}/gold.ann"]


@pytest.fixture(scope="module")
def lattice(word_list, encoder):
    vectors = [f"model.{kind}_vectors=hf:{encoder}:1" for kind in ("unit", "bigram", "word")]
    return [f"model.lexicon={word_list}", *vectors]


@pytest.fixture(scope="module")
def teacher(gold, encoder, files):
    settings = [f"model.transformer={encoder}", "model.transformer_layers=[1,2]", f"run_dir={files}/teacher"]
    return nerlab.train("experiment=teacher", *gold, *SMALL, *settings)


def learns(run):
    *_, before, last = run.metrics["history"]
    return last["loss"] < before["loss"]


def test_teacher(teacher):
    assert learns(teacher)


def test_fast(gold, tmp_path):
    assert learns(nerlab.train("experiment=fast", *gold, *SMALL, f"run_dir={tmp_path}"))


def test_benchmark(gold, tmp_path):
    assert learns(nerlab.train("experiment=benchmark", *gold, *SMALL, f"run_dir={tmp_path}"))


@pytest.mark.parametrize("name", ["accurate", "accurate_large"])
def test_accurate(name, gold, lattice, tmp_path):
    run = nerlab.train(f"experiment={name}", *gold, *SMALL, *lattice, f"run_dir={tmp_path}")
    assert learns(run)
    assert nerlab.load(run).spec.settings["ngram_scores"]


@pytest.mark.parametrize("name", ["accurate", "base"])
def test_the_variants_for_a_language_with_spaces(name, english, encoder, tmp_path):
    settings = ["data=files", f"data.train={english}", f"model.subword_vectors=[hf:{encoder}]", f"run_dir={tmp_path}"]
    run = nerlab.train(f"experiment={name}", *SMALL, *settings)
    assert learns(run)
    assert nerlab.load(run).spec.model == "bilstm_crf"


@pytest.fixture(scope="module")
def base(gold, lattice, teacher, files):
    """With the sentences that went through a transformer for the sake of hints alone."""
    alone = []
    states = hints.Hints._states
    settings = [f"data.unlabelled={files}/raw.txt", f"teacher={teacher.path}", f"run_dir={files}/base"]
    settings.append("trainer.max_epochs=3")  # the first has little of the labels' loss
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(hints.Hints, "_states", lambda self, given: alone.extend(given) or states(self, given))
        return nerlab.train("experiment=base", *gold, *SMALL, *lattice, *settings), alone


def test_one_pass_of_the_teacher_gives_a_bases_hints(base, files):
    run, alone = base
    assert learns(run)
    assert set(alone).isdisjoint((files / "raw.txt").read_text("utf-8").splitlines())


def test_a_teachers_hints_are_those_that_the_student_would_compute(teacher, encoder, sample, tmp_path, monkeypatch):
    texts = [document.text for document in sample[:5]]
    settings = {"unit_vectors": f"hf:{encoder}:1", "transformer_precision": "auto"}
    tables = []
    for name in ("taken", "computed"):
        monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / name))
        tagger = nerlab.load(teacher)
        afresh = hints.Hints(settings, texts[:2], False, None, tagger.recogniser.engine.network.device)
        tagger.recogniser.engine.hints = afresh if name == "taken" else None
        tagger.predict(texts)
        sentences = [sentence for text in texts for sentence in tagger.spec.sentences(nerlab.Document(text))]
        encoded = tagger.spec.featuriser.encode(sentences)
        afresh.attach(encoded, [sentence.units for sentence in sentences])
        tables.append(encoded.batch(np.arange(len(sentences)))["hints"])
    np.testing.assert_allclose(*tables, atol=0.1)


def test_pretrained_starts_from_a_users_base_with_the_datas_labels(base, write, tmp_path):
    goods = write("".join(f"她想要[@{name}#GOODS*]。\n" for name in ("雨伞", "台灯", "书包")) * 4)
    settings = ["data=files", f"data.train={goods}", f"init_from={base[0].path}", "trainer.max_epochs=2"]
    assert nerlab.load(nerlab.train("experiment=pretrained", *settings, f"run_dir={tmp_path}/run")).labels == ["GOODS"]


def test_a_store_that_was_killed_while_it_wrote_is_sound(tmp_path):
    store = RowStore(tmp_path, 2)
    store.add(["甲乙"], np.ones((2, 2)))
    for name in ("rows", "index"):
        with (tmp_path / name).open("ab") as file:
            file.write(b"cut")
    store.add(["丙"], np.full((1, 2), 7))
    assert store.first_rows(["丙", "丁", "甲乙"]).tolist() == [2, -1, 0]
    assert store.table()[2].tolist() == [7, 7]
