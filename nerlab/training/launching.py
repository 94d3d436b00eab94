"""Starting a process for each device of this machine, when no torchrun or srun has done so.

Lightning would run the whole calling program again in each, which suits neither a notebook nor a sweep.
"""

import json
import os
import pickle
import socket
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import torch

from nerlab.errors import Interrupted, NerlabError
from nerlab.models.registry import code_files
from nerlab.planning.request import Request
from nerlab.training.stopping import StopSignals

_GRACE = 10  # seconds that the others get to end by themselves, once one has failed


def _environment(size: int) -> dict[str, str]:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        meeting = {"MASTER_ADDR": "127.0.0.1", "MASTER_PORT": str(probe.getsockname()[1])}
    defaults = {"OMP_NUM_THREADS": str(max(1, torch.get_num_threads() // size))}
    defaults |= {"GLOO_SOCKET_IFNAME": "lo"} if sys.platform == "linux" else {}
    return defaults | os.environ | meeting | {"WORLD_SIZE": str(size), "LOCAL_WORLD_SIZE": str(size), "GROUP_RANK": "0"}


def _wait(workers: list[subprocess.Popen[bytes]], signals: StopSignals) -> None:
    deadline = float("inf")
    passed_on = False
    while any(worker.poll() is None for worker in workers) and time.monotonic() < deadline:
        if signals.received and not passed_on:
            passed_on = True
            for worker in workers:
                worker.send_signal(signals.received)
        if any(worker.poll() for worker in workers):
            deadline = min(deadline, time.monotonic() + _GRACE)
        time.sleep(0.05)


def launch(request: Request, size: int) -> Path:
    """Train in `size` processes, and return the run's folder."""
    environment = _environment(size)
    workers = []
    with TemporaryDirectory() as scratch, StopSignals() as signals:
        outcome = Path(scratch) / "outcome.json"
        given = Path(scratch) / "request.pickle"
        given.write_bytes(pickle.dumps(request))
        command = [sys.executable, "-m", "nerlab.training.worker", *map(str, (given, outcome, *code_files))]
        try:
            for rank in map(str, range(size)):
                variables = environment | {"RANK": rank, "LOCAL_RANK": rank}
                workers.append(subprocess.Popen(command, stdin=subprocess.PIPE, env=variables, start_new_session=True))
            _wait(workers, signals)
        finally:
            for worker in workers:
                worker.kill()
                worker.communicate()
        result = json.loads(outcome.read_text()) if outcome.exists() else {}
    if "folder" in result:
        return Path(result["folder"])
    if stopped_by := result.get("signal") or signals.received:
        raise Interrupted(result.get("error", "Stopped before training began."), stopped_by)
    codes = ", ".join(str(worker.returncode) for worker in workers)
    raise NerlabError(
        result.get("error", f"a process failed (exit codes {codes}). Run the same command again to resume.")
    )
