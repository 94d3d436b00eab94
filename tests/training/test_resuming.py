import multiprocessing
import os
import random
import shutil
import signal
import time

import pytest
import torch

import nerlab
from nerlab.cli import main
from nerlab.training import folder as folders
from nerlab.training.callbacks import History

LONGER = ("trainer.max_epochs=8", "trainer.accumulate_grad_batches=2", "trainer.threads=1")


def weights(folder):
    last = torch.load(folder / "checkpoints" / "last.ckpt", weights_only=True)["state_dict"]
    return (folder / "model" / "weights.safetensors").read_bytes(), [tensor.tolist() for tensor in last.values()]


def stamp(path):
    return path.stat().st_mtime_ns if path.exists() else None


def test_twenty_kills_end_in_the_weights_of_an_uninterrupted_run(tiny, trained, tmp_path):
    wanted, chance = trained("lattice_lstm", *LONGER), random.Random(0)
    context = multiprocessing.get_context("forkserver")  # so that each attempt starts with torch imported
    context.set_forkserver_preload(
        ["nerlab.training.run", "nerlab.ops.lattice.numba", "nerlab.ops.crf.numba", "torch._dynamo"]
    )
    overrides = tiny("lattice_lstm", *LONGER, "trainer.checkpoint_minutes=0.0001", f"run_dir={tmp_path}")
    last, during_writes = tmp_path / "checkpoints" / "last.ckpt", 0
    for attempt in range(20):
        before, job = stamp(last), context.Process(target=main, args=[["train", *overrides]])
        job.start()
        while job.is_alive() and (stamp(last) == before or (attempt % 2 and not any(last.parent.glob(".*.partial")))):
            time.sleep(0.0005)
        time.sleep(0 if attempt % 2 else chance.uniform(0, 0.03))
        job.kill()
        job.join()
        assert job.exitcode == -signal.SIGKILL
        during_writes += any(last.parent.glob(".*.partial"))
    assert during_writes
    nerlab.train(*overrides)
    assert weights(tmp_path) == weights(wanted.path)
    assert not any(tmp_path.rglob("*.partial"))


@pytest.fixture(params=[signal.SIGTERM, signal.SIGINT, signal.SIGUSR1])
def number(request):
    """A signal with its default handler. A shell's background job starts with SIGINT ignored, which nerlab respects."""
    before = signal.signal(request.param, signal.SIG_DFL)
    yield request.param
    signal.signal(request.param, before)


def test_a_signal_stops_cleanly_and_the_same_command_goes_on(number, tiny, trained, cli, tmp_path, monkeypatch):
    advance, overrides = History.on_train_batch_end, tiny("bilstm_crf", f"run_dir={tmp_path}")

    def interrupted(history, trainer, *rest):
        advance(history, trainer, *rest)
        if (trainer.current_epoch, rest[-1]) == (1, 4):
            os.kill(os.getpid(), number)

    with monkeypatch.context() as patch:
        patch.setattr(History, "on_train_batch_end", interrupted)
        assert f"run the same command with run_dir={tmp_path}" in cli("train", *overrides, status=128 + number).err
    assert f"Resuming from {tmp_path}/checkpoints/last.ckpt (after epoch 1, step 5)" in cli("train", *overrides).err
    assert weights(tmp_path) == weights(trained("bilstm_crf").path)
    assert len((tmp_path / "logs" / "metrics.csv").read_text().splitlines()) == 1 + 3


def test_a_finished_run_is_kept_extended_or_defended(tiny, cli, write, tmp_path, monkeypatch):
    path, folder = write("张 B-PER\n三 I-PER\n在 O\n\n" * 9), tmp_path / "run"
    command = ["train", *tiny("bilstm_crf", "data=files", f"data.train={path}", f"run_dir={folder}")]
    cli(*command)
    stamps = {file: stamp(file) for file in folder.rglob("[a-z]*")}
    assert "already finished" in cli(*command).err
    assert "seed: was 1, is now 2" in cli(*command, "seed=2", status=1).err
    assert "may only grow" in cli(*command, "trainer.max_epochs=2", status=1).err
    with folders.claimed(folder):
        assert "another job" in cli(*command, status=1).err
    assert stamps == {file: stamp(file) for file in folder.rglob("[a-z]*")}

    def full(descriptor):
        if any(folder.glob("checkpoints/.last.ckpt*")):
            raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        assert "No space left" in cli(*command, "trainer.max_epochs=5", status=1).err
    said = cli(*command, "trainer.max_epochs=5").err
    assert "(after epoch 3)" in said and "epoch 5/5" in said
    write("李 B-PER\n四 I-PER\n在 O\n\n" * 9)
    assert "data.train.sha256: was" in cli(*command, "trainer.max_epochs=5", status=1).err
    assert "something other than a run" in cli(*command, f"run_dir={tmp_path}", status=1).err


def test_a_run_goes_on_with_what_it_recorded_when_a_default_has_changed(tiny, trained, cli, tmp_path):
    folder = shutil.copytree(trained("bilstm_crf").path, tmp_path / "run")
    recorded = folders.read_record(folder / "config.yaml")
    recorded["optim"]["weight_decay"], recorded["data"]["max_length"] = 0.123, 150
    folders.write_record(folder / "config.yaml", recorded)
    command = ["train", *tiny("bilstm_crf", "trainer.max_epochs=4", "trainer.keep_last=false", f"run_dir={folder}")]
    assert "was 0.123, is now 0.05" in cli(*command, "optim.weight_decay=0.05", status=1).err
    assert "epoch 4/4" in cli(*command).err
    assert folders.read_record(folder / "config.yaml")["optim"]["weight_decay"] == 0.123
    assert "kept no optimiser state" in cli(*command, "trainer.max_epochs=5", status=1).err
