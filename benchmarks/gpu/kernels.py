"""Triton's kernels against the portable path, in values and in gradients."""

from collections.abc import Sequence

import torch
from torch import Tensor

import nerlab
from benchmarks.gpu.bench import Bench

_TOLERANCE = 2e-3  # as a share of the largest value


def _compare(bench: Bench, name: str, found: Sequence[Tensor], wanted: Sequence[Tensor]) -> bool:
    errors = [(a - b).abs().max() / b.abs().max().clamp_min(1) for a, b in zip(found, wanted, strict=True)]
    error = torch.stack(errors).max().item()
    bench.report(f"{name}, error", float(f"{error:.1e}"))
    return error < _TOLERANCE


def _crf_results(backend: str, labels: int, lengths: Tensor, device: str) -> list[Tensor]:
    torch.manual_seed(0)
    crf = nerlab.CRF.for_scheme("bioes", map(str, range(labels)), backend=backend).to(device)  # type: ignore[arg-type]
    mask = (torch.arange(int(lengths.max())) < lengths[:, None]).to(device)
    emissions = torch.randn(*mask.shape, crf.num_tags).to(device).requires_grad_()
    tags, scores = crf.decode(emissions, mask)
    likelihoods = crf.log_likelihood(emissions, tags.clamp_min(0), mask)
    return [scores, likelihoods, *torch.autograd.grad(likelihoods.sum(), [emissions, *crf.parameters()])]


def crf_kernels(bench: Bench) -> None:
    lengths = torch.tensor(bench.pick([1, 2, 300, *range(20, 49)], [1, 5, 3]))
    agreed = [
        _compare(
            bench,
            f"{labels} labels",
            *(_crf_results(side, labels, lengths, bench.device) for side in ("triton", "portable")),
        )
        for labels in bench.pick((1, 8, 30), (1, 4))
    ]
    assert all(agreed), "Triton's CRF differs from the portable one"


def _lattice_results(backend: str, size: int, lengths: list[int], device: str) -> list[Tensor]:
    torch.manual_seed(0)
    lattice = nerlab.LatticeLSTM(24, 12, size, backend=backend).to(device)  # type: ignore[arg-type]
    spans = (
        (row, start, start + width)
        for row, n in enumerate(lengths)
        for width in (2, 3, 5)
        for start in range(0, n - width + 1, 2)
    )
    edges = torch.tensor(list(spans))
    inputs, words = (
        torch.randn(shape).to(device).requires_grad_() for shape in ((len(lengths), max(lengths), 24), (len(edges), 12))
    )
    states = lattice(inputs, torch.tensor(lengths), words, edges)
    return [
        states,
        *torch.autograd.grad(states, [inputs, words, *lattice.parameters()], torch.randn(states.shape).to(device)),
    ]


def lattice_kernels(bench: Bench) -> None:
    lengths = bench.pick([1, 2, 150, *range(20, 49)], [1, 6, 3])
    agreed = [
        _compare(
            bench,
            f"{size} units",
            *(_lattice_results(side, size, lengths, bench.device) for side in ("triton", "portable")),
        )
        for size in bench.pick((64, 100, 128), (5, 20))
    ]
    assert all(agreed), "Triton's lattice differs from the portable one"
