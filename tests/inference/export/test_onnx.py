import sys

import onnx
import pytest

import nerlab
from nerlab.inference.export.onnx import chain
from nerlab.inference.tagging import windows


def assert_same(run, folder, texts):
    onnx.checker.check_model(nerlab.export(run, folder, "onnx") / "model.onnx")
    torch_tagger, onnx_tagger = nerlab.load(run), nerlab.load(folder)
    for batch in (texts, *([text] for text in texts[:2])):
        for wanted, found in zip(torch_tagger.predict(batch), onnx_tagger.predict(batch), strict=True):
            assert found.entities == wanted.entities
            assert [s.confidence for s in found.entities] == pytest.approx(
                [s.confidence for s in wanted.entities], abs=1e-3
            )
    return torch_tagger, onnx_tagger


@pytest.mark.parametrize("model", ["bilstm_crf", "lattice_lstm"])
@pytest.mark.parametrize("scheme", ["bioes", "bmewo_plus"])
def test_onnx_gives_the_spans_that_torch_gives(model, scheme, trained, sample, tmp_path, monkeypatch):
    monkeypatch.setattr(windows, "WINDOW", 10_000)
    endless = ("".join(character for d in sample for character in d.text if character.isalpha()) * 20)[:10_000]
    taggers = assert_same(trained(model, f"scheme={scheme}"), tmp_path / "out", ["李", "☃ x 龘龘", endless, *sample])
    if model == "lattice_lstm":
        wanted, found = (sum(tagger.predict("南京市长江大桥", explain=True)[0].fused_words, ()) for tagger in taggers)
        assert found == pytest.approx(wanted, abs=1e-3)


@pytest.mark.parametrize("model", ["cnn_crf", "lattice_lstm"])
def test_convolutions_ngram_scores_and_vectors(model, trained, sample, write, tmp_path):
    vectors = write("北 1 0 2\n京 0 1 1\n北京 3 1 0\n上海 1 1 1\n")
    more = [f"model.{kind}_vectors={vectors}" for kind in ("unit", "bigram")] + ["model.ngram_scores=true"]
    more += [f"model.lexicon={vectors}", "model.word_classes=false"] * (model == "lattice_lstm")
    assert_same(trained(model, *more), tmp_path / "out", ["李", "☃☃", *sample])


def test_tokens_with_spelling_and_columns(trained, english, tmp_path):
    run = trained("lattice_lstm", "data=files", f"data.train={english}", "optim.batch_size=4", "data.columns=[pos]")
    assert_same(run, tmp_path / "out", nerlab.corpus.io.reading.read_corpus(english).documents)


def test_a_graph_that_disagrees_is_not_written(trained, tmp_path, monkeypatch):
    viterbi = chain.viterbi
    monkeypatch.setattr(chain, "viterbi", lambda g, emissions, *rest: viterbi(g, emissions * -1.0, *rest))
    with pytest.raises(nerlab.NerlabError, match="disagrees"):
        nerlab.export(trained("bilstm_crf"), tmp_path / "out", "onnx")
    assert not (tmp_path / "out").exists()


def test_without_the_extra_the_message_says_how_to_install_it(trained, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "onnx", None)
    with pytest.raises(nerlab.NerlabError, match=r"pip install .*\[onnx\]"):
        nerlab.export(trained("bilstm_crf"), tmp_path / "out", "onnx")
