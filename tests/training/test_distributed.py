"""Real processes, which meet over loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import nerlab
from nerlab.features.batches import Encoded
from nerlab.lightning.loaders import TrainingBatches
from nerlab.planning.stored import stored_optim
from nerlab.training.distributed import ProcessGroup, _explained

linux = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc, and names the loopback interface")
OUTPUT = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}


def assert_counted_once(folder):
    """The best epoch was scored in shards, and the final figure in one process."""
    metrics = json.loads((folder / "metrics.json").read_bytes())
    assert metrics["dev"]["f1"] == pytest.approx(metrics["history"][metrics["best_epoch"] - 1]["dev_f1"])
    assert metrics["dev"]["f1"] > 0.1


def test_shards_are_even_complete_and_reshuffled(trained):
    lengths = np.random.default_rng(0).integers(1, 50, 333)
    ids = {name: np.zeros(lengths.sum(), int) for name in ("units", "bigrams")}
    spec = nerlab.load(trained("bilstm_crf")).recogniser.spec
    optim = stored_optim({"batch_size": 32})
    batches = TrainingBatches(Encoded(lengths, ids), spec, optim, 1, SimpleNamespace(miss_rate=0, unlabelled=[]))
    shards = {}
    for batches.epoch in (0, 1):
        for rank in range(3):
            shards[batches.epoch, rank] = batches.sentences(rank, 3)
    assert {len(shard) for shard in shards.values()} == {4}
    assert {n for rank in range(3) for batch in shards[0, rank] for n in batch} == set(range(333))
    assert shards[0, 0][0].tolist() != shards[1, 0][0].tolist()


@pytest.mark.parametrize(("visible", "index"), [(4, 1), (1, 0)])
def test_srun_decides_the_group_and_each_task_finds_its_gpu(visible, index, monkeypatch):
    for name, value in {"NTASKS": 8, "STEP_NUM_TASKS": 8, "STEP_NUM_NODES": 2, "PROCID": 5, "LOCALID": 1}.items():
        monkeypatch.setenv(f"SLURM_{name}", str(value))
    monkeypatch.setattr("torch.cuda.device_count", lambda: visible)
    group = ProcessGroup.detect()
    assert (group.rank, group.size, str(group.device("gpu"))) == (5, 8, f"cuda:{index}")


@linux
def test_two_torchrun_nodes_on_batches_with_no_lexicon_match(tiny, write, tmp_path):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        meeting = [
            "--nnodes=2",
            "--nproc-per-node=1",
            "--master-addr=127.0.0.1",
            f"--master-port={probe.getsockname()[1]}",
        ]
    more = [
        f"model.lexicon={write('杭州')}",
        "model.backend=portable",
        "optim.batch_size=12",
        f"run_dir={tmp_path}/run",
    ]
    commands = (
        [
            sys.executable,
            "-m",
            "torch.distributed.run",
            *meeting,
            f"--node-rank={rank}",
            "--local-addr=127.0.0.1",
            "-m",
            "nerlab",
        ]
        for rank in (0, 1)
    )
    environment = os.environ | {"GLOO_SOCKET_IFNAME": "lo", "OMP_NUM_THREADS": "1"}
    nodes = [subprocess.Popen([*c, "train", *tiny("lattice_lstm", *more)], env=environment, **OUTPUT) for c in commands]
    first, second = (node.communicate(timeout=300)[0] for node in nodes)
    assert [node.returncode for node in nodes] == [0, 0], first + second
    assert "with 2 processes" in first and "Scores on test" in first and "epoch" not in second
    assert_counted_once(tmp_path / "run")


@linux
def test_a_dead_rank_ends_the_job_and_a_sweep_of_ddp_jobs_resumes_it(tiny, cli, tmp_path):
    overrides = tiny("lattice_lstm", "trainer=ddp_cpu", "trainer.max_epochs=12")
    with subprocess.Popen(
        [sys.executable, "-m", "nerlab", "train", *overrides, "seed=1", f"run_dir={tmp_path}/seed=1"], **OUTPUT
    ) as job:
        next(line for line in job.stdout if line.startswith("epoch"))
        workers = Path(f"/proc/{job.pid}/task/{job.pid}/children").read_text().split()
        os.kill(int(workers[-1]), signal.SIGKILL)
        said = job.communicate(timeout=120)[0]
    assert job.returncode == 1 and "error: another process of this job has ended" in said and "Traceback" not in said
    cli("train", "-m", *overrides, "seed=1,2", f"run_dir={tmp_path}")
    for run in ("seed=1", "seed=2"):
        assert_counted_once(tmp_path / run)


@pytest.mark.parametrize(
    ("cause", "remedy"),
    [("Connection closed by peer", "has ended"), ("Timed out waiting", "timeout_minutes"), ("no socket", "IFNAME")],
)
def test_a_fault_between_processes_keeps_its_cause(cause, remedy):
    message = str(_explained(RuntimeError(cause)))
    assert cause in message and remedy in message
