"""Taggers in processes of their own, which take turns. In one process, their thread pools would fight."""

import json
import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

from benchmarks.taggers import Spans

ROOT = Path(__file__).parents[1]
_ROUNDS = 5
_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS")


def environment(threads: int, release: Path = ROOT) -> dict[str, str]:
    """`release` is the folder from which nerlab is imported."""
    return os.environ | dict.fromkeys(_THREADS, str(threads)) | {"PYTHONPATH": f"{release}{os.pathsep}{ROOT}"}


def _seconds_of_children() -> float:
    times = os.times()
    return times.children_user + times.children_system


def train(tool: str, data: Path, model: Path, *options: str, python: str = sys.executable) -> float:
    """The processor's seconds that the whole process took, on one thread. A model that is there already is kept."""
    timing = Path(f"{model}.seconds")
    if not timing.exists():
        start = _seconds_of_children()
        command = [python, "-m", "benchmarks.side", "train", tool, str(data), str(model), *options]
        subprocess.run(command, env=environment(1), stdout=sys.stderr, check=True)
        timing.write_text(str(_seconds_of_children() - start))
    return float(timing.read_text())


class Side:
    def __init__(
        self, tool: str, model: str | Path, threads: int = 1, python: str = sys.executable, release: Path = ROOT
    ) -> None:
        command = [python, "-P", "-m", "benchmarks.side", "tag", tool, str(model), str(threads)]
        pipe = subprocess.PIPE
        self._process = subprocess.Popen(command, stdin=pipe, stdout=pipe, env=environment(threads, release), text=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.communicate()

    def ask(self, question: str, texts: Sequence[str] = ()) -> Any:
        assert self._process.stdin and self._process.stdout
        print(json.dumps([question, texts]), file=self._process.stdin, flush=True)
        return json.loads(self._process.stdout.readline())

    def spans(self, texts: Sequence[str]) -> list[Spans]:
        return [list(map(tuple, keys)) for keys in self.ask("spans", texts)]


def in_turns(sides: Sequence[Side], texts: Sequence[str], question: str = "seconds") -> list[list[float]]:
    """Return each side's seconds for 100,000 characters, in each round.

    Every round has its own share of the texts, so no side is timed on text that it has met. A first share warms it up.
    """
    shares = [texts[first :: _ROUNDS + 1] for first in range(_ROUNDS + 1)]
    rounds = [[side.ask(question, share) * 1e5 / sum(map(len, share)) for side in sides] for share in shares]
    return [list(times) for times in zip(*rounds[1:], strict=True)]
