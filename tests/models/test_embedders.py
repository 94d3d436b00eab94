"""SoftLexicon, a user's embedder, composed vectors, and encoders that must be refused."""

import shutil

import numpy as np
import pytest
import safetensors.torch
import torch

import nerlab
from nerlab.features.word_sets import word_sets
from nerlab.lexicon.vectors import Vectors
from nerlab.models import registry
from nerlab.models.embedders import hub
from nerlab.ops.transfer import send


def test_word_sets_against_their_definition():
    edges, counts = np.array([[0, 0, 1], [0, 0, 3], [0, 1, 3], [1, 0, 2]]), np.array([5, 0, 9, 1])
    wanted = np.zeros((2, 3, 4, len(edges)))
    for word, (sentence, start, end) in enumerate(edges):
        for unit in range(start, end):
            role = "S" if end - start == 1 else "B" if unit == start else "E" if unit == end - 1 else "M"
            wanted[sentence, unit, "BMES".index(role), word] = np.log(counts[word] + 2)
    wanted = 4 * wanted / wanted.sum((2, 3), keepdims=True).clip(1e-9)
    sets, found = word_sets(edges, counts, 3), np.zeros((24, len(edges)))
    found[sets.set_targets, sets.set_words] = sets.set_weights
    assert found.reshape(wanted.shape) == pytest.approx(wanted)


def test_softlexicon_exports_to_onnx(trained, sample, tmp_path):
    run = trained("softlexicon")
    texts = [*sample, "☃"]
    assert nerlab.load(nerlab.export(run, tmp_path / "onnx", "onnx")).predict(texts) == nerlab.load(run).predict(texts)


def test_a_users_embedder_is_a_model(tiny, tmp_path, monkeypatch):
    registry.model_class("bilstm_crf")
    monkeypatch.setattr(registry, "_registered", dict(registry._registered))

    @nerlab.register("positions")
    class Positions(nerlab.Embedder):
        def __init__(self, width: int = 2):
            super().__init__()
            self.table = torch.nn.Embedding(99, width)
            self.output_size = width

        def forward(self, batch):
            return self.table(batch.mask.cumsum(1).clamp_max(98))

    run = nerlab.train(*tiny("bilstm_crf")[1:], "model=positions", "model.width=3", f"run_dir={tmp_path}")
    assert nerlab.load(run).recogniser.engine.network.extra.table.embedding_dim == 3 and run.metrics["dev"]["f1"] > 0


def test_a_string_with_no_vector_gets_its_characters_mean():
    vectors = Vectors(["北", "京", "北京"], np.array([[1, 0], [0, 1], [7, 7]], np.float16), composes=True)
    assert Vectors.loads(vectors.dumps()).select(["京北", "北京", "北☃"]).tolist() == [[0.5, 0.5], [7, 7], [0.5, 0]]


def rename_weights(folder):
    weights = safetensors.torch.load_file(folder / "model.safetensors")
    safetensors.torch.save_file({f"module.{k}": v.clone() for k, v in weights.items()}, folder / "model.safetensors")


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda folder: [path.unlink() for path in [*folder.glob("token*"), folder / "vocab.txt"]], "tokenizer"),
        (rename_weights, "lacks .* of the weights"),
        (
            lambda folder: (folder / "model.safetensors").write_text("version https://git-lfs.github.com"),
            "git lfs pull",
        ),
    ],
    ids=range(3),
)
def test_an_encoder_that_would_give_noise_is_refused(damage, message, encoder, tmp_path):
    damage(folder := shutil.copytree(encoder, tmp_path / "encoder"))
    with pytest.raises(nerlab.NerlabError, match=message):
        nerlab.BiLSTMCRF.from_data(nerlab.NERDataModule("sample"), transformer=folder)


def test_what_is_cached_from_a_folder_is_not_used_once_that_changes(encoder, tmp_path):
    folder = shutil.copytree(encoder, tmp_path / "encoder")
    before = hub.identity(str(folder))
    rename_weights(folder)
    assert hub.identity(str(folder)) != before


@pytest.mark.parametrize(("device", "waits"), [("mps", True), ("meta", False)])
def test_a_copy_to_mps_is_waited_for(device, waits, monkeypatch):
    monkeypatch.setattr(torch.Tensor, "to", lambda tensor, device, non_blocking: not non_blocking)
    assert send(np.zeros(1), torch.device(device)) is waits
