"""The host's time for a training step on the Triton path: tiny tensors, and launches that do nothing.

It bounds how fast a GPU could train. `python benchmarks/step.py` prints the seconds for whichever nerlab it imports.
"""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, ClassVar

import pytorch_lightning as pl

import nerlab
from nerlab.ops.backends import implementation

_EARLIER = "8f97d13"  # the release that it is compared with
_TINY = """model=lattice_lstm model.backend=triton model.hidden_size=8 model.unit_size=8 model.bigram_size=4
    model.word_size=4 optim.batch_size=2 trainer.max_epochs=1 trainer.threads=1 +trainer.limit_val_batches=0"""


class Steps(pl.Callback):
    starts: ClassVar[list[float]] = []

    def on_train_batch_start(self, *arguments: Any) -> None:
        self.starts.append(time.process_time())

    def on_train_epoch_end(self, *arguments: Any) -> None:
        raise nerlab.NerlabError("the weights mean nothing, so there is nothing to score")


def seconds_a_step() -> float:
    for operation in ("crf", "lattice"):
        implementation(operation, "triton").launch = lambda *arguments, **options: None  # type: ignore[attr-defined]
    with TemporaryDirectory() as folder, suppress(nerlab.NerlabError):
        nerlab.train(*_TINY.split(), f"+callbacks.steps._target_={__name__}.Steps", f"run_dir={folder}")
    return statistics.median(
        later - earlier for earlier, later in zip(Steps.starts[10:], Steps.starts[11:], strict=False)
    )


def step() -> Iterator[Any]:
    from benchmarks.context import release
    from benchmarks.timing import ratio_row

    def timed(path: Path) -> float:
        environment = os.environ | {"PYTHONPATH": str(path)}
        return float(
            subprocess.run([sys.executable, "-P", __file__], env=environment, capture_output=True, check=True).stdout
        )

    pairs = [(timed(Path(__file__).parents[1]), timed(release(_EARLIER))) for _ in range(3)]
    yield ratio_row("the host's time for a lattice_lstm step on Triton, launches stubbed", f"nerlab {_EARLIER}", pairs)


if __name__ == "__main__":
    print(seconds_a_step())
