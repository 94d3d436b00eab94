"""The fused recurrences, as the custom operators `nerlab::recurrence` and `nerlab::recurrence_backward`.

`operation` is "lattice" or "lstm". Each weight is [directions, gates, embedding + hidden + 1]. A back end has

    forward(x, lengths, words, edges, weights, outputs)          which fills in what `_outputs` made
    backward(d_out, x, lengths, words, edges, weights, saved)    the gradients of x, the words and each weight

with `lengths` and `edges` as checked arrays, and `saved` as the outputs after the first.
"""

from typing import Any

import torch
from torch import Tensor

from nerlab.ops.backends import implementation, is_eager
from nerlab.ops.transfer import host_arrays


def hidden_size(x: Tensor, weights: list[Tensor]) -> int:
    return weights[0].shape[2] - x.shape[2] - 1


def _outputs(x: Tensor, lengths: Tensor, words: Tensor, edges: Tensor, weights: list[Tensor], *rest: Any) -> Any:
    """The states; into how many shares the batch was split; the cells; and each product's inputs, then its gates."""
    batch, time, _ = x.shape
    directions = weights[0].shape[0]
    size = hidden_size(x, weights)
    kept = directions if rest[0] else 0
    heights = [batch * time, *[words.shape[0]] * (len(weights) - 1)]
    products = [x.new_empty(kept, n, w.shape[axis]) for axis in (2, 1) for n, w in zip(heights, weights, strict=True)]
    cells = x.new_empty(kept, batch * time + batch + 1, size)
    return [x.new_empty(batch, time, directions * size), lengths.new_empty(()), cells, *products]


def _forward(
    x: Tensor, lengths: Tensor, words: Tensor, edges: Tensor, weights: list[Tensor], keep: bool, operation: str,
    backend: str,
) -> list[Tensor]:  # fmt: skip
    sizes, table = host_arrays(lengths, edges, x.shape[1])
    outputs = _outputs(x, lengths, words, edges, weights, keep)
    weights = [weight.contiguous() for weight in weights]
    implementation(operation, backend).forward(x.contiguous(), sizes, words.contiguous(), table, weights, outputs)
    return outputs


def _backward(
    d_out: Tensor, x: Tensor, lengths: Tensor, words: Tensor, edges: Tensor, weights: list[Tensor],
    saved: list[Tensor], operation: str, backend: str,
) -> list[Tensor]:  # fmt: skip
    arguments = x.contiguous(), lengths.numpy(), words.contiguous(), edges.numpy(), [w.contiguous() for w in weights]
    return implementation(operation, backend).backward(d_out.contiguous(), *arguments, saved)


def _gradient_shapes(d_out: Tensor, x: Tensor, lengths: Tensor, words: Tensor, edges: Tensor, *rest: Any) -> Any:
    return [tensor.new_empty(tensor.shape) for tensor in (x, words, *rest[0])]


def _save(ctx: Any, inputs: Any, output: list[Tensor]) -> None:
    *tensors, weights, _, operation, backend = inputs
    ctx.count = len(weights)
    ctx.names = (operation, backend)
    ctx.set_materialize_grads(False)
    ctx.mark_non_differentiable(*output[1:])
    ctx.save_for_backward(*tensors, *weights, *output[1:])


def _gradient(ctx: Any, upstream: list[Tensor]) -> tuple[Any, ...]:
    x, lengths, words, edges, *rest = ctx.saved_tensors
    d_out = x.new_zeros(*x.shape[:2], rest[0].shape[0] * hidden_size(x, rest)) if upstream[0] is None else upstream[0]
    found = torch.ops.nerlab.recurrence_backward(
        d_out, x, lengths, words, edges, rest[: ctx.count], rest[ctx.count :], *ctx.names
    )
    return found[0], None, found[1], None, found[2:], None, None, None


def _refuse(ctx: Any, upstream: Any) -> None:
    raise RuntimeError('the fused LSTMs of nerlab can be differentiated only once. Use backend="portable".')


# Not `custom_op`, whose first call imports the compiler: a second and a hundred megabytes that tagging has no use for.
_ARGUMENTS = "Tensor x, Tensor lengths, Tensor words, Tensor edges, Tensor[] weights"
torch.library.define("nerlab::recurrence", f"({_ARGUMENTS}, bool keep, str operation, str backend) -> Tensor[]")
torch.library.impl("nerlab::recurrence", "default", _forward)
torch.library.register_fake("nerlab::recurrence", _outputs)
torch.library.register_autograd("nerlab::recurrence", _gradient, setup_context=_save)
torch.library.define(
    "nerlab::recurrence_backward",
    f"(Tensor d_out, {_ARGUMENTS}, Tensor[] saved, str operation, str backend) -> Tensor[]",
)
torch.library.impl("nerlab::recurrence_backward", "default", _backward)
torch.library.register_fake("nerlab::recurrence_backward", _gradient_shapes)
torch.library.register_autograd("nerlab::recurrence_backward", _refuse)


class _Direct(torch.autograd.Function):
    """The operator and its gradient without the dispatcher, whose handling of lists costs as much as a small batch."""

    @staticmethod
    def forward(
        ctx: Any, names: tuple[str, str], x: Tensor, lengths: Tensor, words: Tensor, edges: Tensor, *weights: Tensor
    ) -> Tensor:
        states, *saved = _forward(x, lengths, words, edges, list(weights), True, *names)
        ctx.count = len(weights)
        ctx.names = names
        ctx.save_for_backward(x, lengths, words, edges, *weights, *saved)
        return states

    @staticmethod
    def backward(ctx: Any, upstream: Tensor) -> tuple[Tensor | None, ...]:
        x, lengths, words, edges, *rest = ctx.saved_tensors
        is_differentiated = torch.is_grad_enabled()  # which the operator refuses
        backward = torch.ops.nerlab.recurrence_backward if is_differentiated else _backward
        d_x, d_words, *d_weights = backward(
            upstream, x, lengths, words, edges, rest[: ctx.count], rest[ctx.count :], *ctx.names
        )
        return None, d_x, None, d_words, None, *d_weights


def recurrence(
    operation: str, backend: str, x: Tensor, lengths: Tensor, words: Tensor, edges: Tensor, weights: list[Tensor]
) -> Tensor:
    """[batch, time, directions × hidden], zero at padding. Half-precision inputs are summed in float32."""
    dtype = torch.promote_types(weights[0].dtype, torch.float32)
    x, words, *matrices = tensors = [tensor.to(dtype) for tensor in (x, words, *weights)]
    keep = (torch.is_grad_enabled() and any(tensor.requires_grad for tensor in tensors)) or torch.jit.is_tracing()
    if keep and is_eager(x):
        return _Direct.apply((operation, backend), x, lengths, words, edges, *matrices).to(weights[0].dtype)
    outputs = torch.ops.nerlab.recurrence.default(x, lengths, words, edges, matrices, keep, operation, backend)
    return outputs[0].to(weights[0].dtype)
