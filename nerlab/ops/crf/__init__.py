"""The linear-chain CRF's sums and best paths, as the custom operators `nerlab::crf_sums` and `nerlab::crf_viterbi`.

Functions take emissions [batch, time, tags], a boolean mask [batch, time], and `transitions` [tags + 2, tags]: the
scores [from, to], then a row of start scores, then one of end scores. Masked positions are skipped, as if cut out.

A back end has `viterbi` and `sums`. `sums(emissions, mask, transitions, paths, gradient, alphas)` returns

    totals      [batch]                  log Z, less the score of `paths` if they are given, in float64
    alphas      [batch, time, tags]      the log forward vectors, in float64; with `alphas`
    marginals   [batch, time, tags]      the gradient of the total with respect to the emissions; with `gradient`
    counts      [batch, tags + 2, tags]  and with respect to the transitions; with `gradient` but not `alphas`

and what was not asked for has no rows. So the backward pass has only to weight what the forward pass found.
"""

from typing import Any

import torch
from torch import Tensor
from torch.overrides import has_torch_function

from nerlab.ops.backends import implementation, is_captured, is_eager
from nerlab.ops.choosing import choose
from nerlab.ops.crf import portable

Sums = tuple[Tensor, Tensor, Tensor, Tensor]

torch.library.define(
    "nerlab::crf_sums",
    "(Tensor emissions, Tensor mask, Tensor transitions, Tensor? paths, bool gradient, bool alphas, str backend)"
    " -> (Tensor, Tensor, Tensor, Tensor)",
)
torch.library.define(
    "nerlab::crf_viterbi", "(Tensor emissions, Tensor mask, Tensor transitions, str backend) -> (Tensor, Tensor)"
)


def _chosen(backend: str, emissions: Tensor) -> str:
    return choose("crf", backend, emissions.device, emissions.dtype, emissions.shape[2])


def _sums(emissions: Tensor, *rest: Any) -> Sums:
    return implementation("crf", _chosen(rest[-1], emissions)).sums(emissions, *rest[:-1])


def _viterbi(emissions: Tensor, mask: Tensor, transitions: Tensor, backend: str) -> tuple[Tensor, Tensor]:
    return implementation("crf", _chosen(backend, emissions)).viterbi(emissions, mask, transitions)


def _sums_shapes(emissions: Tensor, *rest: Any) -> Sums:
    batch, time, tags = emissions.shape
    gradient, alphas = rest[3:5]
    precise = portable.precise_type(emissions)
    return (
        emissions.new_empty(batch, dtype=precise),
        emissions.new_empty(batch if alphas else 0, time, tags, dtype=precise),
        emissions.new_empty(batch if gradient else 0, time, tags),
        emissions.new_empty(batch if gradient and not alphas else 0, tags + 2, tags),
    )


def _viterbi_shapes(emissions: Tensor, *rest: Any) -> tuple[Tensor, Tensor]:
    return emissions.new_empty(emissions.shape[:2], dtype=torch.int64), emissions.new_empty(emissions.shape[0])


def _refuse_a_second_gradient(upstream: tuple[Tensor | None, ...]) -> None:
    """It would arrive through the outputs after the first, from which the gradient is made."""
    if any(gradient is not None for gradient in upstream):
        raise RuntimeError("nerlab's CRF can be differentiated only once. Its marginals can be differentiated too.")


class _Sums(torch.autograd.Function):
    """The operator's gradient. Applied by itself, it runs the portable path as the plain torch that it is."""

    @staticmethod
    def forward(ctx: Any, *inputs: Any) -> Sums:
        output = _sums(*inputs)
        _Sums.save(ctx, inputs, output)
        return output

    @staticmethod
    def save(ctx: Any, inputs: Any, output: Sums) -> None:
        ctx.set_materialize_grads(False)
        ctx.save_for_backward(*output[2:])

    @staticmethod
    def backward(ctx: Any, upstream: Tensor | None, *others: Tensor | None) -> tuple[Tensor | None, ...]:
        _refuse_a_second_gradient(others)
        if upstream is None:
            return (None,) * 7
        marginals, counts = ctx.saved_tensors
        weights = upstream.to(marginals.dtype).view(-1, 1, 1)
        return weights * marginals, None, (weights * counts).sum(0), None, None, None, None


torch.library.impl("nerlab::crf_sums", "default", _sums)
torch.library.register_fake("nerlab::crf_sums", _sums_shapes)
torch.library.register_autograd("nerlab::crf_sums", _Sums.backward, setup_context=_Sums.save)
torch.library.impl("nerlab::crf_viterbi", "default", _viterbi)
torch.library.register_fake("nerlab::crf_viterbi", _viterbi_shapes)


def _is_operator(backend: str, emissions: Tensor) -> bool:
    return is_captured() or (not is_eager(emissions) and _chosen(backend, emissions) != "portable")


def sums(
    emissions: Tensor,
    mask: Tensor,
    transitions: Tensor,
    paths: Tensor | None = None,
    *,
    gradient: bool = False,
    alphas: bool = False,
    backend: str = "auto",
) -> Sums:
    call = torch.ops.nerlab.crf_sums.default if _is_operator(backend, emissions) else _Sums.apply
    return call(emissions, mask, transitions, paths, gradient, alphas, backend)


def log_partition(
    emissions: Tensor, mask: Tensor, transitions: Tensor, paths: Tensor | None = None, backend: str = "auto"
) -> Tensor:
    """log Z [batch] in float64, less the score of `paths` if they are given. It can be differentiated once."""
    wanted = torch.is_grad_enabled() and (emissions.requires_grad or transitions.requires_grad)
    return sums(emissions, mask, transitions, paths, gradient=wanted or torch.jit.is_tracing(), backend=backend)[0]


def joined(transitions: Tensor, start: Tensor, end: Tensor, penalties: Tensor) -> Tensor:
    return torch.cat([transitions, start[None], end[None]]) + penalties


def _is_direct(emissions: Tensor, backend: str, parts: tuple[Tensor, ...]) -> bool:
    """Whether numba's kernels may be called without the operator, which costs more than a small batch's arithmetic.

    They may on plain CPU tensors, if nothing is recording.
    """
    if backend != "auto" or is_captured() or has_torch_function(parts):
        return False
    return type(emissions) is Tensor and emissions.is_cpu and emissions.dtype is parts[0].dtype


class _DirectLikelihood(torch.autograd.Function):
    """`log_likelihood` as one node of autograd's graph, in place of seven."""

    @staticmethod
    def forward(ctx: Any, emissions: Tensor, mask: Tensor, paths: Tensor, *parts: Tensor) -> tuple[Tensor, ...]:
        outputs = implementation("crf", "numba").log_likelihood(emissions, mask, paths, parts)
        ctx.set_materialize_grads(False)
        ctx.save_for_backward(*outputs[1:])
        return outputs

    @staticmethod
    def backward(ctx: Any, upstream: Tensor | None, *others: Tensor | None) -> tuple[Tensor | None, ...]:
        _refuse_a_second_gradient(others)
        if upstream is None:
            return (None,) * 7
        given = [upstream, *ctx.saved_tensors]
        if not torch.is_grad_enabled():  # no graph of the gradient is wanted, and numpy is quicker on so little
            given = [tensor.numpy(force=True) for tensor in given]
        weights = -given[0][:, None, None]
        d_joined = (weights * given[2]).sum(0)
        d_emissions = weights * given[1]
        d_parts = [d_joined[:-2], d_joined[-2], d_joined[-1]]
        wrap: Any = torch.as_tensor if torch.is_grad_enabled() else torch.from_numpy
        return wrap(d_emissions), None, None, *map(wrap, d_parts), None


def log_likelihood(emissions: Tensor, mask: Tensor, paths: Tensor, backend: str, *parts: Tensor) -> Tensor:
    """log P(paths) [batch], given the arguments of `joined`."""
    if torch.is_grad_enabled() and _is_direct(emissions, backend, parts):
        return _DirectLikelihood.apply(emissions, mask, paths, *parts)[0]
    return -log_partition(emissions, mask, joined(*parts).to(emissions.dtype), paths, backend).to(emissions.dtype)


def decode(emissions: Tensor, mask: Tensor, backend: str, *parts: Tensor) -> tuple[Tensor, Tensor]:
    """`viterbi`, given the arguments of `joined`."""
    if _is_direct(emissions, backend, parts):
        return implementation("crf", "numba").decode(emissions, mask, parts)
    return viterbi(emissions, mask, joined(*parts).to(emissions.dtype), backend)


def alphas_and_marginals(
    emissions: Tensor, mask: Tensor, transitions: Tensor, backend: str = "auto"
) -> tuple[Tensor, Tensor]:
    return sums(emissions.detach(), mask, transitions.detach(), gradient=True, alphas=True, backend=backend)[1:3]


def viterbi(emissions: Tensor, mask: Tensor, transitions: Tensor, backend: str = "auto") -> tuple[Tensor, Tensor]:
    """The best paths [batch, time], with −1 where masked, and their scores [batch]."""
    call = torch.ops.nerlab.crf_viterbi.default if _is_operator(backend, emissions) else _viterbi
    return call(emissions.detach(), mask, transitions.detach(), backend)
