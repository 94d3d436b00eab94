import json
import shutil
import subprocess
import sys

import numpy as np
import pytest
import safetensors.torch
import torch
from hypothesis import given
from hypothesis import strategies as st

import nerlab
from nerlab.features.subwords import windows
from nerlab.inference.store.saved import open_model, write_folder
from nerlab.models.embedders import transformer


@pytest.fixture(scope="module")
def run(encoder, tmp_path_factory):
    """Its encoder is deleted afterwards, as on a machine that is offline."""
    folder = tmp_path_factory.mktemp("transformer")
    overrides = [
        f"model.encoder={shutil.copytree(encoder, folder / 'encoder')}",
        "model.transformer_precision=float32",
        "optim.lr=0.05",
        "trainer.max_epochs=3",
    ]
    run = nerlab.train("model=transformer_crf", *overrides, f"run_dir={folder}/run")
    shutil.rmtree(folder / "encoder")
    return run


@given(st.integers(0, 200), st.integers(4, 30))
def test_windows_give_every_piece_one_owner(count, room):
    owned = [(piece, first) for first, low, high in windows(count, room) for piece in range(low, high)]
    assert [piece for piece, _ in owned] == list(range(count))
    assert all(first <= piece < first + room for piece, first in owned)


def test_it_learns_and_the_encoder_moves_at_its_own_rate(run, encoder):
    assert run.metrics["test"]["f1"] > 0.25
    before, after = map(
        safetensors.torch.load_file, (encoder / "model.safetensors", run.path / "model/weights.safetensors")
    )
    name = "encoder.layer.0.attention.self.value.weight"
    assert 0 < (after[f"embedder.transformer.pretrained.{name}"] - before[name]).abs().max() < 0.005


def test_pieces_are_aligned_by_their_offsets(run):
    pieces = nerlab.load(run).spec.featuriser.subwords
    assert pieces.of(["北Playing\u200b京"], False)[:, 1:3].tolist() == [[0, 1], [1, 5], [5, 8], [9, 10]]
    assert pieces.of([["playing", "北京"]], True)[:, 1:3].tolist() == [[0, 1], [0, 1], [1, 2], [1, 2]]


def test_its_bundle_tags_long_and_odd_text_alone_or_in_a_batch(run, sample, tmp_path):
    tagger = nerlab.load(nerlab.export(run, tmp_path / "out"))
    texts = ["，".join(document.text[:-1] for document in sample), "\u200b", "😀 playing\ud83d", sample[0].text]
    together = tagger.predict(texts)
    assert together == [tagger.predict([text])[0] for text in texts]
    assert together[0].entities[-1].end > len(texts[0]) - 50


def test_it_tags_on_onnx_and_reports_what_int8_costs(run, sample, tmp_path, cli):
    texts = ["，".join(document.text[:-1] for document in sample[:9]), "\u200b", *sample]
    assert nerlab.load(nerlab.export(run, tmp_path / "a", "onnx")).predict(texts) == nerlab.load(run).predict(texts)
    said = cli("export", run.path, tmp_path / "b", "--format", "onnx", "--int8").err
    assert f"int8 changes F1 from {100 * run.metrics['dev']['f1']:.2f} to " in said
    assert (tmp_path / "b/transformer.onnx").stat().st_size < (tmp_path / "a/transformer.onnx").stat().st_size
    assert "--dev FILE" in cli("export", tmp_path / "a", tmp_path / "c", "--format", "onnx", "--int8", status=1).err


def test_one_that_tags_in_bfloat16_goes_to_onnx_in_float32(run, sample, tmp_path):
    saved = open_model(run)
    config = json.loads(saved.files["config.json"])
    config["settings"]["transformer_precision"] = "bfloat16"
    saved.files["config.json"] = json.dumps(config).encode()
    write_folder(tmp_path / "narrow", saved, {})
    exported = nerlab.export(tmp_path / "narrow", tmp_path / "onnx", "onnx")
    assert nerlab.load(exported).predict(sample) == nerlab.load(run).predict(sample)


def test_a_frozen_one_runs_once_and_only_an_export_holds_its_weights(tiny, encoder, sample, tmp_path, monkeypatch):
    copy, calls, states = shutil.copytree(encoder, tmp_path / "encoder"), [], transformer.Transformer.states
    monkeypatch.setattr(
        transformer.Transformer, "states", lambda self, batch: calls.append(len(batch)) or states(self, batch)
    )
    more = [
        f"model.transformer={copy}",
        "model.freeze=true",
        "model.transformer_layers=[0,1]",
        "model.transformer_size=4",
        "model.transformer_precision=float32",
    ]
    run = nerlab.train(*tiny("lattice_lstm", *more, f"run_dir={tmp_path}/run"))
    assert sum(calls) <= 402 + 2 * 60 and run.metrics["test"]["f1"] > 0.25  # each sentence once, in three epochs
    assert not any("pretrained" in name for name in torch.load(run.path / "checkpoints/last.ckpt")["state_dict"])
    wanted, exports = (
        nerlab.load(run).predict(sample),
        [nerlab.export(run, tmp_path / f, f) for f in ("bundle", "onnx")],
    )
    weights = safetensors.torch.load_file(copy / "model.safetensors")
    safetensors.torch.save_file(
        {name: tensor + 1 for name, tensor in weights.items()}, tmp_path / "other", {"format": "pt"}
    )
    (tmp_path / "other").replace(copy / "model.safetensors")
    transformer._frozen.cache_clear()
    with pytest.raises(nerlab.NerlabError, match="no longer has the weights"):
        nerlab.load(run).predict(sample)
    shutil.rmtree(copy)
    assert all(nerlab.load(folder).predict(sample) == wanted for folder in exports)


def test_an_unseen_token_gets_a_vector_from_its_subwords(trained, english, encoder, tmp_path):
    more = [f"model.subword_vectors=[hf:{encoder}:8]", "model.shape_size=4", "optim.batch_size=4"]
    run = trained("bilstm_crf", "data=files", f"data.train={english}", *more)
    [vectors] = nerlab.load(run).spec.featuriser.subword_vectors
    ids = [(encoder / "vocab.txt").read_text("utf-8").split("\n").index(name) for name in ("play", "##ing")]
    mean = vectors.table[ids].astype("float32").mean(0)
    assert vectors.of(["Playing", "\u200b"]) == pytest.approx(
        np.stack([mean / np.linalg.norm(mean), 0 * mean]), abs=1e-5
    )
    program = "import nerlab, sys; [found] = nerlab.load(sys.argv[1]).predict('Bob left Oslo playing.')\n"
    program += "print(found.entities[0].text, 'torch' in sys.modules)"
    assert (
        subprocess.check_output([sys.executable, "-c", program, nerlab.export(run, tmp_path / "a", "onnx")])
        == b"Bob False\n"
    )
