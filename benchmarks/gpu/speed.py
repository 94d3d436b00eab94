"""Sentences a second in a training step, and the CRF beside pytorch-crf."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import cycle, islice, pairwise

import torch

import nerlab
from benchmarks.gpu.bench import Bench
from benchmarks.layers import contest
from benchmarks.timing import seconds
from nerlab.lightning.optimiser import LazyAdamW


def _rate(bench: Bench, work: Callable[[], object], sentences: int) -> int:
    """The first call compiles."""
    seconds(work)
    calls = bench.pick(max(2, min(50, int(1 / seconds(work)))), 1)
    return round(sentences / seconds(work, calls))


def _sentences(bench: Bench, count: int) -> list[nerlab.Document]:
    """Three of the sample's in a row are as long as one of news. Only the first has its labels."""
    documents = bench.documents()
    rests = (bench.pick(a.text + b.text, "") for a, b in pairwise(documents[1:]))
    joined = [
        replace(first, text=first.text + rest.replace("。", "，"))
        for first, rest in zip(documents, rests, strict=False)
    ]
    return [replace(each, text=each.text.replace("。", "，"), tokens=None) for each in islice(cycle(joined), count)]


def _training_step(bench: Bench, model: str, backend: str, size: int) -> tuple[Callable[[], None], nerlab.Batch]:
    data = nerlab.NERDataModule(train=_sentences(bench, size), dev=[nerlab.Document("无")], batch_size=size)
    sizes = {"hidden_size": bench.pick(100, 8), "class_vectors": None, "batch_units": 10**6}
    module = nerlab.TaggerModule.from_data(data, model, backend=backend, **sizes).to(bench.device)  # type: ignore[arg-type]
    optimiser = LazyAdamW(module, module.optim, False)
    batch = next(iter(data.train_dataloader()))

    def step() -> None:
        optimiser.zero_grad()
        module.loss(batch.to(bench.device)).mean().backward()
        optimiser.step()

    return step, batch


def _bare_lstm(bench: Bench, batch: nerlab.Batch) -> Callable[[], None]:
    lstm = torch.nn.LSTM(100, 100, bidirectional=True, batch_first=True).to(bench.device)
    inputs = torch.randn(*batch.mask.shape, 100, device=bench.device, requires_grad=True)
    return lambda: lstm(inputs)[0].sum().backward()


def training_speed(bench: Bench) -> None:
    for size in bench.pick((32, 256), (2, 3)):
        for model in ("bilstm_crf", "lattice_lstm"):
            for name, backend in {"Triton": bench.backend, "portable": "portable"}.items():
                step, batch = _training_step(bench, model, backend, size)
                bench.report(f"{model}, {name}, batch {size}, sentences/s", _rate(bench, step, len(batch)))
        bench.report(
            f"cuDNN's BiLSTM alone, batch {size}, sentences/s", _rate(bench, _bare_lstm(bench, batch), len(batch))
        )


def crf_speed(bench: Bench) -> None:
    for shape in bench.pick([(32, 50, 28), (256, 50, 28)], [(2, 4, 5)]):
        for work, sides in contest(shape, bench.backend, bench.device).items():
            for name, rate in zip(
                ("nerlab", "pytorch-crf"), map(partial(_rate, bench, sentences=shape[0]), sides), strict=True
            ):
                bench.report(f"{work}, {name}, batch {shape[0]}, sentences/s", rate)
