"""Taggers in processes of their own, which take turns. In one process, their thread pools would fight."""

import json
import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

from benchmarks.taggers import Spans

_ROUNDS = 3
_SPREAD = 1.5  # rounds that differ by more are run again
_TRIES = 4
_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS")


def environment(threads: int) -> dict[str, str]:
    return os.environ | dict.fromkeys(_THREADS, str(threads)) | {"PYTHONPATH": str(Path(__file__).parents[1])}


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
    def __init__(self, tool: str, model: str | Path, threads: int = 1, python: str = sys.executable) -> None:
        command = [python, "-m", "benchmarks.side", "tag", tool, str(model), str(threads)]
        pipe = subprocess.PIPE
        self._process = subprocess.Popen(command, stdin=pipe, stdout=pipe, env=environment(threads), text=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.communicate()

    def ask(self, question: str, texts: Sequence[str] = ()) -> Any:
        assert self._process.stdin and self._process.stdout
        print(json.dumps([question, texts]), file=self._process.stdin, flush=True)
        return json.loads(self._process.stdout.readline())

    def spans(self, texts: Sequence[str]) -> list[Spans]:
        return [list(map(tuple, own)) for own in self.ask("spans", texts)]


def in_turns(sides: Sequence[Side], texts: Sequence[str]) -> list[list[float]]:
    """For each side, the seconds that it took over the texts in each round. A first pass warms it up."""
    for side in sides:
        side.spans(texts)
    for _ in range(_TRIES):
        rounds = [[side.ask("seconds", texts) for side in sides] for _ in range(_ROUNDS)]
        times = [list(own) for own in zip(*rounds, strict=True)]
        if all(max(own) <= _SPREAD * min(own) for own in times):
            return times
    print("warning: the next row's rounds kept differing by more than half. Use an idle machine.", flush=True)
    return times
