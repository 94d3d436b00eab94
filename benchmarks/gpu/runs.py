"""Short runs on the sample corpus."""

import math
import os
import signal
import subprocess
import sys
import traceback
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

import torch

import nerlab
from benchmarks.gpu.bench import Bench
from benchmarks.taggers import f1
from nerlab.corpus.formats.writers.target import Target
from nerlab.corpus.io.writing import write_documents
from nerlab.lightning.packages import Callback

_PRECISIONS = ("32-true", "bf16-mixed", "16-mixed")
_LEAST_F1 = 0.1  # on dev, after a run on a GPU
_KILLED = Path("killed")
SMALL = ("model.class_vectors=null",)  # which take some seconds to make


def _overrides(bench: Bench, *more: str) -> list[str]:
    """A rehearsal has four short sentences, and two steps in an epoch."""
    if bench.device == "cuda":
        return ["trainer=gpu", "trainer.max_epochs=5", "optim.batch_size=16", *more, f"run_dir={mkdtemp(dir='.')}"]
    write_documents(
        sorted(bench.documents(), key=lambda each: (not each.entities, len(each.text)))[:4],
        Path("four.jsonl"),
        "jsonl",
        Target(),
    )
    data = "data=files", "data.train=four.jsonl", "data.dev=four.jsonl"
    return [
        *data,
        "model.backend=triton",
        "trainer.max_epochs=1",
        "optim.batch_size=2",
        *more,
        f"run_dir={mkdtemp(dir='.')}",
    ]


def _checked(bench: Bench, run: nerlab.Run) -> float:
    """Return its F1 on dev."""
    backends = run.metrics["backends"]
    assert {backends.get(name, "triton") for name in ("crf", "lattice")} == {"triton"}, f"it fell back: {backends}"
    assert all(math.isfinite(row["loss"]) for row in run.metrics["history"]), "the loss is not finite"
    assert run.metrics["dev"]["f1"] >= bench.pick(_LEAST_F1, 0), "it learnt nothing"
    return round(100 * run.metrics["dev"]["f1"], 1)


def in_each_precision(bench: Bench, *overrides: str) -> None:
    failed = []
    for precision in _PRECISIONS:
        try:
            run = nerlab.train(*_overrides(bench, *overrides, f"trainer.precision={precision}"))
            bench.report(f"{precision}, dev F1", _checked(bench, run))
        except Exception as error:  # the other precisions are still worth their seconds
            traceback.print_exc()
            bench.report(precision, f"{type(error).__name__}: {error}"[:300])
            failed.append(precision)
    assert not failed, f"failed in {', '.join(failed)}"


def teacher(bench: Bench) -> None:
    """On a tiny BERT with random weights."""
    from transformers import BertConfig, BertModel, BertTokenizer

    folder = Path(mkdtemp(dir=".")).resolve()
    characters = sorted(set("".join(document.text for document in bench.documents()).lower()) - {" "})
    pieces = ["[PAD]", "[UNK]", "[CLS]", "[SEP]", "[MASK]", *characters]
    (folder / "vocab.txt").write_text("\n".join(pieces), "utf-8")
    BertTokenizer.from_pretrained(folder).save_pretrained(folder)
    sizes: Any = {"hidden_size": 32, "num_hidden_layers": 2, "num_attention_heads": 2, "intermediate_size": 32}
    BertModel(BertConfig(vocab_size=len(pieces), **sizes)).save_pretrained(folder)
    encoder = f"model.transformer={folder}", "model.transformer_layers=[1,2]"
    in_each_precision(
        bench, "experiment=teacher", *encoder, "optim.lr=0.02", "optim.unknown_rate=1", "optim.weight_decay=0.05"
    )


def zh(bench: Bench) -> None:
    """On torch and Triton, against the compiled model."""
    from nerlab.inference.store.saved import WEIGHTS, open_model
    from nerlab.inference.tagging.loading import on_torch

    texts = [document.text for document in bench.documents()[: bench.pick(400, 2)]]
    compiled = nerlab.load("zh", precision="float32", consistent=False)
    found = [compiled.predict(texts)]
    compiled.spec.settings["backend"] = bench.backend
    found.append(
        nerlab.Tagger.of(on_torch(compiled.spec, open_model("zh").files[WEIGHTS], bench.device)).predict(texts)
    )
    shared = f1(*([[span.key for span in document.entities] for document in side] for side in found))
    bench.report("spans shared with the CPU", round(shared, 4))
    assert shared >= 0.99, "zh tags otherwise than on the CPU"


class Killer(Callback):
    """Kills the process in its second epoch, the first time that it gets there."""

    def on_train_batch_end(self, trainer: Any, *arguments: Any) -> None:
        if trainer.current_epoch == 1 and not _KILLED.exists():
            _KILLED.touch()
            os.kill(os.getpid(), signal.SIGKILL)


def resume(bench: Bench) -> None:
    more = "model=lattice_lstm", *SMALL, f"+callbacks.killer._target_={__name__}.Killer"
    overrides = _overrides(bench, *more, f"trainer.max_epochs={bench.pick(5, 2)}")
    status = subprocess.run([sys.executable, "-m", "nerlab", "train", *overrides]).returncode
    assert status == -signal.SIGKILL, f"the run ended with status {status}, and was not killed"
    assert Path(overrides[-1].partition("=")[2], "checkpoints", "last.ckpt").exists(), "it left no checkpoint"
    bench.report("dev F1", _checked(bench, nerlab.train(*overrides)))


def ddp(bench: Bench) -> None:
    if bench.device == "cuda" and torch.cuda.device_count() < 2:
        return bench.report("skipped", "it needs two GPUs")
    overrides = _overrides(bench, "model=lattice_lstm", *SMALL, "trainer.devices=2")
    bench.report("dev F1", _checked(bench, nerlab.train(*overrides)))
