"""One side of a benchmark, in a process of its own. `benchmarks.turns` starts it, and speaks JSON to it, by lines.

python -m benchmarks.side train TOOL DATA MODEL [OPTION...]
python -m benchmarks.side tag TOOL MODEL THREADS
"""

import importlib
import json
import os
import re
import sys
import time
from pathlib import Path
from typing import Any

from benchmarks.taggers import Tag


def peak_megabytes() -> float:
    match = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    return int(match[1]) / 1024 if match else 0


def _seconds(tag: Tag, batches: list[list[str]]) -> float:
    start = time.perf_counter()
    for batch in batches:
        tag(batch)
    return time.perf_counter() - start


def _answer(tool: Any, model: str, threads: str) -> None:
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # so that what a tool prints is not taken for an answer
    tag = tool.load(model, int(threads))
    questions = {
        "spans": lambda texts: tool.spans(tag(texts)),
        "seconds": lambda texts: _seconds(tag, [texts]),
        "seconds, one by one": lambda texts: _seconds(tag, [[text] for text in texts]),
        "megabytes": lambda texts: peak_megabytes(),
    }
    for question, texts in map(json.loads, sys.stdin):
        print(json.dumps(questions[question](texts)), file=answers, flush=True)


def main(job: str, name: str, *arguments: str) -> None:
    tool = importlib.import_module(f"benchmarks.taggers.{name}")
    if job == "train":
        tool.train(Path(arguments[0]), Path(arguments[1]), *arguments[2:])
    else:
        _answer(tool, *arguments)


if __name__ == "__main__":
    main(*sys.argv[1:])
