"""What holds for every model, from training to an export."""

import json

import pytest

import nerlab
from nerlab.corpus.splits.datasets import SAMPLE
from nerlab.corpus.text.schemes import SCHEMES

NEURAL = ["bilstm_crf", "lattice_lstm", "softlexicon", "cnn_crf"]
MODELS = [*NEURAL, "hmm", "hmm2", "feature_crf", "max_match", "max_prob", "gazetteer", "naive_bayes"]
ODD = ["", " \t", "李", "☃", "😀𠮷李明\u200b在 ＡＢＣ１２3 e\u0301\t北京\u3000。", "a\ud83d北京\r\n上海", "\n"]
SEGMENTED = "我们 在 北京 工作\n他们 在 上海 学习\n我 喜欢 北京 大学\n他 在 大学 工作\n" * 8


def small_batches(model, size=4):
    return [f"optim.batch_size={size}"] * (model in NEURAL)


@pytest.mark.parametrize("model", MODELS)
def test_it_learns_and_its_export_scores_what_training_reported(model, trained, cli, tmp_path):
    run = trained(model)
    assert run.metrics["test"]["seen"]["recall"] > 0.5
    nerlab.export(run, tmp_path / "bundle")
    assert json.loads(cli("evaluate", tmp_path / "bundle", SAMPLE / "test.ann", "--json").out)["f1"] == pytest.approx(
        run.metrics["test"]["f1"]
    )


@pytest.mark.parametrize("model", MODELS)
def test_a_prediction_is_its_own_and_leaves_the_text_untouched(model, trained, sample):
    tagger, texts = nerlab.load(trained(model)), [*ODD, *(document.text for document in sample)]
    together = tagger.predict(texts)
    assert [document.text for document in together] == texts
    for text, document in zip(texts, together, strict=True):
        [alone] = tagger.predict([text])
        assert alone.entities == document.entities
        assert [s.confidence for s in alone.entities] == pytest.approx(
            [s.confidence for s in document.entities], abs=1e-4
        )
        assert all(span.text == text[span.start : span.end] != "" for span in document.entities)


@pytest.mark.parametrize("model", [*NEURAL, "hmm", "hmm2", "feature_crf"])
@pytest.mark.parametrize("scheme", [scheme for scheme in SCHEMES if scheme != "bioes"])
def test_it_learns_under_every_scheme(model, scheme, trained):
    assert trained(model, f"scheme={scheme}").metrics["test"]["f1"] > 0.25


@pytest.mark.parametrize("model", [model for model in MODELS if model != "gazetteer"])
def test_it_segments_and_tags_parts_of_speech(model, tiny, write, tmp_path):
    tagged = "\n".join(
        " ".join(f"{w}/{'v' if w in '在工作学习喜欢' else 'n'}" for w in line.split()) for line in SEGMENTED.split("\n")
    )
    for task, text in (("segmentation", SEGMENTED), ("pos", tagged)):
        more = [
            "data=files",
            f"data.train={write(text)}",
            f"data.dev={write(text)}",
            *small_batches(model, 2),
            f"run_dir={tmp_path / task}",
        ]
        run = nerlab.train(*tiny(model, *more))
        [document] = nerlab.load(run).predict(["他们在北京工作"])
        assert run.metrics["task"] == task
        assert [span.text for span in document.entities] == ["他们", "在", "北京", "工作"]
    assert [span.label for span in document.entities] == ["n", "v", "n", "v"]


@pytest.mark.parametrize("model", MODELS)
def test_it_tags_a_language_with_spaces(model, trained, english):
    tagger = nerlab.load(trained(model, "data=files", f"data.train={english}", *small_batches(model)))
    for document in tagger.predict(["Ann Lee  left New York.", ["Ann", "Lee", "left", "New", "York", "."]]):
        assert [(span.text, span.label) for span in document.entities] == [("Ann Lee", "PER"), ("New York", "LOC")]


@pytest.mark.parametrize("model", ["bilstm_crf", "feature_crf"])
def test_it_can_read_a_pos_column(model, trained, english):
    run = trained(model, "data=files", f"data.train={english}", *small_batches(model), "data.columns=[pos]")
    assert run.metrics["dev"]["f1"] == 1
    with pytest.raises(nerlab.NerlabError, match="reads a pos column"):
        nerlab.load(run).predict(["Bob left"])
