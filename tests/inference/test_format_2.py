"""Models and runs that the release of format 2 saved."""

import json
import shutil
from pathlib import Path

import pytest

import nerlab

FIXTURES = Path(__file__).parent / "format_2"
COMMON = [
    "data=files",
    "data.train=train.jsonl",
    "data.dev=train.jsonl",
    "model.unit_size=6",
    "model.bigram_size=2",
    "model.hidden_size=6",
    "optim.lr=0.05",
]


def predictions(name):
    lines = (FIXTURES / f"{name}.jsonl").read_text("utf-8").splitlines()
    return [nerlab.Document.from_dict(json.loads(line)) for line in lines]


def confidences(documents):
    return [span.confidence for document in documents for span in document.entities]


@pytest.fixture
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(FIXTURES / "inputs", tmp_path / "inputs"))


@pytest.mark.parametrize(
    "name", ["run", "stopped", "lightning.ckpt", "bundle", "onnx", "nested", "student", "hmm", "tokens"]
)
def test_it_cuts_folds_and_tags_as_it_did(name):
    wanted = predictions(name)
    found = nerlab.load(FIXTURES / name).predict([document.text for document in wanted])
    assert found == wanted
    assert confidences(found) == pytest.approx(confidences(wanted), abs=1e-3)


def test_a_run_that_stopped_inside_an_epoch_ends_as_it_would_have(inputs):
    shutil.copytree(FIXTURES / "stopped", "stopped")
    run = nerlab.train(*COMMON, "optim.batch_size=2", "trainer.max_epochs=4", "run_dir=stopped")
    wanted = json.loads((FIXTURES / "stopped.losses.json").read_bytes())
    assert [row["loss"] for row in run.metrics["history"]] == pytest.approx(wanted, abs=2e-3)


def test_a_finished_student_is_not_trained_again(inputs, cli):
    shutil.copytree(FIXTURES / "student", "student")
    settings = """model.dropout=0 optim.batch_size=4 trainer.max_epochs=12 trainer.patience=null data.unlabelled=raw.txt
        teacher=run trainer.keep_last=false run_dir=student"""
    assert "already finished" in cli("train", *COMMON, *settings.split()).err


def test_a_lightning_checkpoint_trains_on(inputs, tmp_path):
    import pytorch_lightning as pl

    path = FIXTURES / "lightning.ckpt"
    data = nerlab.NERDataModule(train="train.jsonl", dev="train.jsonl", batch_size=4)
    trainer = pl.Trainer(max_epochs=13, accelerator="cpu", logger=False, default_root_dir=tmp_path)
    trainer.fit(nerlab.BiLSTMCRF.load_from_checkpoint(path), data, ckpt_path=path)
    assert trainer.global_step == 130
