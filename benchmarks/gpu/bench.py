"""What the steps share: the device, the sizes that suit it, and the way to report."""

import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, TypeVar

import nerlab
from nerlab.corpus.io.reading import read_corpus
from nerlab.corpus.splits.datasets import SAMPLE

T = TypeVar("T")


@dataclass
class Bench:
    device: str  # "cpu" in a rehearsal

    def pick(self, real: T, rehearsed: T) -> T:
        return real if self.device == "cuda" else rehearsed

    @property
    def backend(self) -> Literal["auto", "triton"]:
        """On a GPU, `auto` must choose Triton by itself."""
        return "auto" if self.device == "cuda" else "triton"

    def documents(self) -> list[nerlab.Document]:
        return read_corpus(SAMPLE / "train.ann").documents

    def report(self, name: str, value: object) -> None:
        with Path(os.environ["GPU_CHECK_RESULTS"]).open("a") as file:
            print(json.dumps([name, value]), file=file)
