"""The ONNX file that takes text, against nerlab's own spans."""

import json

import onnx
import pytest

import nerlab
from nerlab.inference.export.onnx import chain
from nerlab.inference.export.single_file import spans_from

TEXTS = [
    "李",
    " ",
    "\u200b",
    "😀王芳\u200d去了臺北\U00030000",
    "ＩＢＭ的Tim Cook在 北京",
    "李明 在 北京 的 清华 大学 工作 。",
    "沈从文x在Wuyi山",
]


def assert_as_in_nerlab(path, tagger, texts, **options):
    wanted = {
        (row, span.start, span.end, tagger.labels.index(span.label)): span.confidence
        for row, document in enumerate(tagger.predict(texts, **options))
        for span in document.entities
    }
    found = spans_from(path.read_bytes(), texts)
    assert list(found) == list(wanted) != [] and found == pytest.approx(wanted, abs=0.01)


@pytest.mark.parametrize(
    "overrides",
    [
        ["bilstm_crf"],
        ["lattice_lstm", "head=softmax", "scheme=bio"],
        ["lattice_lstm", "head=nested", "model.ngram_scores=true"],
    ],
    ids=" ".join,
)
def test_it_gives_nerlabs_spans_and_confidences(overrides, trained, sample, tmp_path):
    run = trained(*overrides)
    path = nerlab.export(run, tmp_path / "tagger.onnx", "onnx-file", threshold=0.3)
    onnx.checker.check_model(model := onnx.load(path))
    assert [each.domain for each in model.opset_import] == [""]
    assert_as_in_nerlab(path, nerlab.load(run), [*TEXTS[:4], *(each.text for each in sample)], threshold=0.3)
    assert spans_from(path.read_bytes(), [" "]) == {}


def test_nests_come_out_in_order(tiny, write, tmp_path):
    spans = [
        {"start": a, "end": b, "label": label, "text": "甲乙丙丁"[a:b]}
        for a, b, label in [(0, 4, "A"), (0, 2, "B"), (0, 1, "A")]
    ]
    path = write(
        "\n".join(json.dumps({"text": "甲乙丙丁" + rest, "entities": spans}) for rest in "戊己庚辛壬癸"), "train.jsonl"
    )
    data = "data=files", f"data.train={path}", f"data.dev={path}"
    run = nerlab.train(
        *tiny("bilstm_crf", "optim.batch_size=1", "trainer.max_epochs=9"), *data, f"run_dir={tmp_path}/run"
    )
    assert len(nerlab.load(run).predict("甲乙丙丁戊")[0].entities) == 3
    assert_as_in_nerlab(
        nerlab.export(run, tmp_path / "a.onnx", "onnx-file"), nerlab.load(run), ["甲乙丙丁戊", "甲乙丙丁"]
    )


def test_the_ready_models_file_is_small_and_says_what_it_lacks(tmp_path, cli):
    path = tmp_path / "zh.onnx"
    assert "second pass" in cli("export", "zh", path, "--format", "onnx-file").err
    metadata = {entry.key: entry.value for entry in onnx.load(path).metadata_props}
    assert path.stat().st_size < 80e6 and metadata["license"] == "cc-by-sa-4.0" and "jieba" in metadata["notices"]
    assert "second pass" in metadata["not_carried"] and json.loads(metadata["labels"]) == nerlab.load("zh").labels
    found = {span[:3] for span in spans_from(path.read_bytes(), TEXTS)}
    wanted = nerlab.load("zh", precision="float32").predict(TEXTS)
    assert found == {(row, span.start, span.end) for row, each in enumerate(wanted) for span in each.entities}


@pytest.mark.parametrize("model", ["softlexicon", "hmm"])
def test_any_other_model_is_refused(model, trained, tmp_path):
    with pytest.raises(nerlab.NerlabError, match="--format onnx "):
        nerlab.export(trained(model), tmp_path / "tagger.onnx", "onnx-file")


def test_a_file_that_disagrees_leaves_the_old_one(trained, write, monkeypatch):
    viterbi = chain.viterbi
    monkeypatch.setattr(chain, "viterbi", lambda g, emissions, *rest: viterbi(g, emissions * -1.0, *rest))
    with pytest.raises(nerlab.NerlabError, match="disagrees"):
        nerlab.export(trained("bilstm_crf"), path := write("old", "tagger.onnx"), "onnx-file")
    assert path.read_text() == "old"
