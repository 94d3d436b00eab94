import json

import nerlab
from nerlab.corpus.io.reading import read_corpus
from nerlab.corpus.splits.datasets import SAMPLE
from nerlab.inference.tagging import teaching
from nerlab.inference.tagging.tagger import Tagger
from nerlab.training import job


def halves(write):
    """Forty labelled sentences, and the rest as raw text with two lines of dev and test among it."""
    lines = (SAMPLE / "train.ann").read_text("utf-8").splitlines()
    raw = [document.text for document in read_corpus(SAMPLE / "train.ann").documents[40:]]
    raw += [" " + read_corpus(SAMPLE / f"{split}.ann").documents[0].text for split in ("dev", "test")]
    gold = ["data=files", f"data.train={write(chr(10).join(lines[:40]), 'gold.ann')}"]
    return [
        *gold,
        f"data.dev={SAMPLE}/dev.ann",
        f"data.test={SAMPLE}/test.ann",
    ], f"data.unlabelled={write(chr(10).join(raw))}"


def test_a_student_gains_from_a_teacher_of_any_kind(tiny, trained, write, cli, tmp_path, monkeypatch):
    (gold, raw), teacher = halves(write), f"teacher={trained('feature_crf', 'scheme=bio').path}"
    alone = nerlab.train(*tiny("lattice_lstm", *gold, "trainer.max_epochs=20", f"run_dir={tmp_path}/alone"))
    printed = cli("train", *tiny("lattice_lstm", *gold, raw, teacher, f"run_dir={tmp_path}/student"))
    metrics = json.loads((tmp_path / "student/metrics.json").read_bytes())
    assert metrics["test"]["f1"] > alone.metrics["test"]["f1"] + 0.1
    assert metrics["teacher"]["test"]["f1"] == trained("feature_crf", "scheme=bio").metrics["test"]["f1"]
    assert metrics["unlabelled"] == {"lines": 362, "in_dev_or_test": 2} and "Teacher: F1" in printed.out

    sizes, predict = [], Tagger.predict
    monkeypatch.setattr(Tagger, "predict", lambda self, texts: sizes.append(len(texts)) or predict(self, texts))
    again = nerlab.train(*tiny("hmm", *gold, raw, teacher, "test=false", f"run_dir={tmp_path}/again"))
    assert max(sizes) <= 50 and again.metrics["unlabelled"]["in_dev_or_test"] == 2  # the labels were cached


def test_labelling_is_saved_as_often_for_paragraphs_as_for_titles():
    titles, paragraphs = ([nerlab.Document("字" * length)] * 1001 for length in (10, 1000))
    assert [len(chunk) for chunk in teaching._chunks(titles)] == [500, 500, 1]
    assert [len(chunk) for chunk in teaching._chunks(paragraphs)] == [30] * 33 + [11]


def test_with_no_teacher_it_trains_its_own(tiny, encoder, write, cli, tmp_path, monkeypatch):
    small = [
        f"model.transformer={encoder}",
        "model.transformer_layers=[2]",
        "model.hidden_size=8",
        "trainer.max_epochs=2",
    ]
    compose, (gold, raw) = job.compose, halves(write)
    monkeypatch.setattr(job, "compose", lambda given, keywords: compose([*given, *small], keywords))
    said = cli("train", *tiny("bilstm_crf", *gold, raw, f"run_dir={tmp_path}/run")).err
    assert "experiment=teacher" in said and nerlab.load(tmp_path / "run/teacher").spec.settings["freeze"]
    assert nerlab.load(tmp_path / "run").spec.featuriser.subwords is None
    assert len(json.loads(cli("compare", tmp_path, "--json").out)["rows"]) == 1


def test_a_teacher_that_lacks_a_label_is_refused(tiny, trained, write, cli, tmp_path):
    (gold, raw), teacher = halves(write), f"teacher={trained('hmm', 'data.drop=PER').path}"
    assert "no label PER" in cli("train", *tiny("hmm", *gold, raw, teacher, f"run_dir={tmp_path}/a"), status=1).err
