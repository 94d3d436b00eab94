"""The CRF against pytorch-crf, and the lattice against a padded `nn.LSTM`."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import torch
import torchcrf
from torch.testing import assert_close

import nerlab
from benchmarks.context import prepared
from benchmarks.operations import Operations
from benchmarks.timing import Row, race
from nerlab.features.batches import bucket

DEVICES = ["cpu", *["cuda"] * torch.cuda.is_available()]
SHAPES = [(16, 30, 9), (16, 30, 32), (32, 50, 28), (32, 128, 17), (64, 100, 81), (4, 500, 9)]  # batch, time, tags


def contest(shape: tuple[int, int, int], backend: Any, device: str) -> dict[str, list[Any]]:
    """Lengths run from half the padded length to all of it. The peer gets the time-major layout that suits it."""
    torch.manual_seed(0)
    ours = nerlab.CRF(shape[2], backend=backend).to(device)
    peer = torchcrf.CRF(shape[2]).to(device)
    ours.load_state_dict(peer.state_dict())
    mask = (torch.arange(shape[1]) < torch.linspace(shape[1], shape[1] // 2, shape[0])[:, None]).to(device)
    given = torch.randn(shape, device=device), torch.randint(shape[2], shape[:2], device=device), mask
    turned = [tensor.transpose(0, 1).contiguous() for tensor in given]

    def loss(crf: Any, emissions: torch.Tensor, *rest: torch.Tensor) -> tuple[torch.Tensor, ...]:
        total = crf(emissions.requires_grad_(), *rest)
        return total, *torch.autograd.grad(total, [crf.transitions, emissions])

    @torch.no_grad()
    def decode(crf: Any, emissions: torch.Tensor, _: torch.Tensor, mask: torch.Tensor) -> Any:
        return crf.decode(emissions, mask)

    sides = {work.__name__: [partial(work, ours, *given), partial(work, peer, *turned)] for work in (loss, decode)}
    mine, theirs = (side() for side in sides["loss"])
    assert_close(mine, (*theirs[:2], theirs[2].transpose(0, 1)), atol=2e-2, rtol=1e-3)
    mine, theirs = (side() for side in sides["decode"])
    assert (mine[0][mask].cpu() != torch.tensor([tag for path in theirs for tag in path])).float().mean() < 0.002
    return sides


def _operations(length: int, side: int) -> int:
    work = contest((4, length, 5), "portable", "cpu")["loss"][side]
    with Operations() as operations:
        work()
    return operations.count


def crf() -> Iterator[Row]:
    for device in DEVICES:
        for shape in SHAPES:
            sides = contest(shape, "auto", device)
            name = "{} × {} × {}".format(*shape) + ", CUDA" * (device != "cpu")
            for title, work in zip(("CRF loss and backward", "Viterbi"), sides.values(), strict=True):
                yield race(f"{title}, {name}", "pytorch-crf", work[0], work[1])
    work = contest((32, 50, 28), "portable", "cpu")["loss"]
    yield race("portable CRF loss and backward, 32 × 50 × 28", "pytorch-crf", work[0], work[1])
    ours, theirs = ((_operations(40, side) - _operations(20, side)) / 20 for side in (0, 1))
    figures = f"{ours:g}", f"{theirs:g}", f"{theirs / ours:.3g}×"
    yield Row("portable CRF, tensor operations a step", "pytorch-crf", *figures)


def _epochs(device: str) -> tuple[Callable[[], None], Callable[[], None]]:
    _, spec, examples, _ = prepared("experiment=benchmark", "model=lattice_lstm")
    encoded = spec.featuriser.encode(examples.sentences)
    batches = []
    for batch in map(encoded.batch, bucket(encoded.lengths, np.arange(len(encoded.lengths)), 32, 10**9)):
        x, words = (torch.randn(*batch[key].shape, 50, device=device, requires_grad=True) for key in ("units", "words"))
        batches.append((x, torch.from_numpy(batch["lengths"]), words, torch.from_numpy(batch["edges"])))
    layer = nerlab.LatticeLSTM(50, 50, 100)
    plain = nerlab.LatticeLSTM(50, 50, 100, backend="portable")
    plain.load_state_dict(layer.state_dict())
    assert_close(layer.to(device)(*batches[60]), plain.to(device)(*batches[60]), atol=1e-3, rtol=1e-3)
    peer = torch.nn.LSTM(50, 100, bidirectional=True, batch_first=True).to(device)

    def epoch(forward: Callable[..., torch.Tensor]) -> None:
        for batch in batches:
            forward(*batch).sum().backward()

    return partial(epoch, layer), partial(epoch, lambda x, *_: peer(x)[0])


def lattice() -> Iterator[Row]:
    for device in DEVICES:
        work = "lattice layer, forward and backward, a Resume epoch" + ", CUDA" * (device != "cpu")
        yield race(work, "padded nn.LSTM" + " on cuDNN" * (device != "cpu"), *_epochs(device), rounds=3)
