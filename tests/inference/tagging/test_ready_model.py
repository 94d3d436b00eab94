"""The ready model, the models that start from it, and compact exports."""

import json

import numpy as np
import pytest

import nerlab
from nerlab.corpus.splits.datasets import SAMPLE
from nerlab.inference.store import saved
from nerlab.inference.store.saved import located, open_model
from nerlab.lexicon import installed
from nerlab.lexicon.quantised import Quantised, dump_arrays, load_arrays
from nerlab.scoring.counts import Counts, span_pairs


@pytest.fixture(scope="module")
def zh():
    return nerlab.load("zh")


def f1(gold, predicted):
    return Counts.of(span_pairs(gold, predicted)).scores()["f1"]


@pytest.mark.parametrize("text", ["李明在北京的腾讯公司工作", "李明在北京的騰訊公司工作"])
def test_it_tags_both_scripts(text, zh):
    assert [span.key for span in zh.predict(text)[0].entities] == [(0, 2, "PER"), (3, 5, "LOC"), (6, 10, "ORG")]


def test_it_finds_the_names_of_the_sample_which_it_never_saw(zh, sample):
    assert f1(sample, zh.predict(sample)) > 0.8


@pytest.mark.parametrize(
    ("text", "name", "label"),
    [
        ("苹果公司的Tim Cook昨天到访上海。", "Tim Cook", "PER"),
        ("昨天，白鹭科技（深圳）有限公司发布了公告。", "白鹭科技（深圳）有限公司", "ORG"),
        ("我昨天重读了《红楼梦》。", "红楼梦", "WORK"),
        ("他新买了一部iPhone 15。", "iPhone 15", "PRODUCT"),
        ("今天和小王😀👨\u200d👩\u200d👧聊了很久", "小王", "PER"),
    ],
)
def test_it_finds_a_name_whole(text, name, label, zh):
    assert (name, label) in [(span.text, span.label) for span in zh.predict(text)[0].entities]


def test_zh_large_fetches_its_encoder_and_checks_it(zh, sample, monkeypatch):
    large = nerlab.load("zh-large")
    assert large.labels == zh.labels
    large.spec.featuriser.subwords.frozen["sha256"] += "0"
    with pytest.raises(nerlab.NerlabError) as refusal:
        large.predict("李明")
    if "cannot load" in str(refusal.value):
        pytest.skip("the Hub is out of reach")
    assert "no longer has the weights" in str(refusal.value)
    assert f1(sample, nerlab.load("zh-large").predict(sample)) > 0.85


def test_a_run_resumes_though_the_ready_model_has_changed(trained, tmp_path, monkeypatch):
    earlier = trained("lattice_lstm", "data.drop=ORG").path
    overrides = "init_from=zh", "optim.batch_size=64", "test=false", f"run_dir={tmp_path}"
    with monkeypatch.context() as patch:
        patch.setattr(saved, "located", lambda name: earlier if name == "zh" else located(name))
        first = nerlab.train(*overrides, "trainer.max_epochs=1")
    identity = json.loads((tmp_path / "run.json").read_bytes())["checksum of"]
    second = nerlab.train(*overrides, "trainer.max_epochs=2")
    assert second.metrics["history"][:1] == first.metrics["history"] and nerlab.load(second).labels == [
        "LOC",
        "ORG",
        "PER",
    ]
    assert json.loads((tmp_path / "run.json").read_bytes())["checksum of"] == identity


def test_it_is_small_and_holds_no_names_and_no_dictionary():
    assert sum(path.stat().st_size for name in saved.READY for path in located(name).iterdir()) < 30e6
    files = open_model("zh").files
    assert json.loads(files["entities.json"]) == [] and "lexicon.tsv" not in files


def test_another_dictionary_is_refused(write, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))  # once it is compiled, it needs none
    monkeypatch.setattr(installed, "lexicon_file", lambda _: write("北京 3 ns"))
    with pytest.raises(nerlab.NerlabError, match="dictionary of jieba"):
        nerlab.load("zh")


def test_only_a_model_wins_over_its_name(trained, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "zh").mkdir()
    assert located("zh").parent.name == "ready"
    nerlab.export(trained("hmm"), tmp_path / "zh")
    assert nerlab.load("zh").spec.model == "hmm"


@pytest.fixture(scope="module")
def tuned(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tuned")
    lines = (SAMPLE / "train.ann").read_text("utf-8").replace("#PER", "#NAME").splitlines()
    (folder / "train.ann").write_text("\n".join(lines[:40]), "utf-8")
    settings = ["data=files", f"data.train={folder}/train.ann", "trainer.max_epochs=6", "optim.average=0"]
    return nerlab.train("experiment=pretrained", *settings, f"run_dir={folder}/run")


def test_pretrained_learns_the_datas_labels_from_a_few_sentences(tuned, sample):
    tagger = nerlab.load(tuned)
    predicted = tagger.predict(sample)
    for span in (span for document in predicted for span in document.entities):
        span.label = span.label.replace("NAME", "PER")
    assert tagger.labels == ["LOC", "NAME", "ORG"]
    assert f1(sample, predicted) > 0.75


def test_a_model_that_starts_from_it_passes_on_its_terms(tuned):
    assert "license: cc-by-sa-4.0" in (tuned.path / "model" / "README.md").read_text("utf-8")
    notice = (tuned.path / "model" / "NOTICE").read_text("utf-8")
    assert all(name in notice for name in ("jieba", "OpenCC", "bert-base-chinese", "Universal NER"))


def test_pretrained_refuses_another_language(english, tmp_path):
    with pytest.raises(nerlab.NerlabError, match="experiment=accurate"):
        nerlab.train("experiment=pretrained", "data=files", f"data.train={english}", f"run_dir={tmp_path}/run")


@pytest.mark.parametrize(("bits", "error"), [(4, 0.15), (8, 0.01)])
@pytest.mark.parametrize("width", [31, 32])
def test_a_quantised_table_is_near_the_table_after_a_round_trip(bits, error, width):
    table = np.random.default_rng(0).normal(size=(50, width)) * np.linspace(0, 3, 50)[:, None]
    found = load_arrays(dump_arrays({"table": Quantised.of(table, bits)}))["table"]
    assert np.linalg.norm(found[:] - table) < error * np.linalg.norm(table)


def test_a_compact_export_reports_the_f1_that_it_has(trained, sample, tmp_path):
    folder = nerlab.export(trained("lattice_lstm"), tmp_path / "small", compact=True, dev=SAMPLE / "test.ann")
    cost = open_model(folder).about["compact"]
    assert cost["f1"] == pytest.approx(f1(sample, nerlab.load(folder).predict(sample)))
    assert cost["f1"] == pytest.approx(cost["f1_before"], abs=0.03)


@pytest.mark.parametrize(("gold", "rate"), [([], 0.3), ([f"data.train={SAMPLE}/train.ann"], 2.0)])
def test_adapting_moves_the_head_gently_unless_there_are_labels_to_learn(gold, rate, write, cli):
    raw = f"data.unlabelled={write('李明到了北京。')}"
    shown = cli("train", "--show", "experiment=pretrained", "teacher=zh-large", "data=files", raw, *gold).out
    assert f"fine_tuning_head: {rate}" in shown


@pytest.mark.parametrize(("title", "labels"), [("红楼梦", {"PER"}), ("[@红楼梦#WORK*]", {"PER", "WORK"})])
def test_a_title_is_scored_only_where_the_gold_has_titles(title, labels, write, cli):
    scores = json.loads(cli("evaluate", "zh", write(f"[@李明#PER*]昨天重读了《{title}》。", "a.txt.ann"), "--json").out)
    assert (scores["f1"], set(scores["per_type"])) == (1, labels)
