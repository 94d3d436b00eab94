"""A Hugging Face encoder as an ONNX graph of its own, from subword ids to their states."""

import io
import logging
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import torch
from torch import Tensor, nn

from nerlab.errors import NerlabError
from nerlab.inference.export.onnx.graph import OPSET
from nerlab.models.embedders.transformer import Transformer

_AXES = {0: "windows", 1: "subwords"}


class _States(nn.Module):
    def __init__(self, transformer: Transformer) -> None:
        super().__init__()
        self.transformer = transformer
        self.model = transformer.exact_model()

    def forward(self, input_ids: Tensor, attention_mask: Tensor) -> Tensor:
        return self.transformer.subword_states(self.model, input_ids, attention_mask)


def to_onnx(transformer: Transformer) -> bytes:
    """Traced by torch, on an example with padding, so that the mask is not optimised away."""
    mask = torch.tensor([[1, 1, 1, 1, 1], [1, 1, 1, 0, 0]])
    graph = io.BytesIO()
    inputs = ["input_ids", "attention_mask"]
    example = (mask * 3, mask)
    try:
        with warnings.catch_warnings(action="ignore"), torch.no_grad():
            torch.onnx.export(
                _States(transformer).eval(), example, graph,  # type: ignore[arg-type]
                input_names=inputs, output_names=["states"], dynamic_axes=dict.fromkeys([*inputs, "states"], _AXES),
                opset_version=OPSET, dynamo=False,
            )  # fmt: skip
    except (RuntimeError, ValueError, IndexError) as error:  # among them, a graph of over 2 GB
        cause = f"torch cannot write this transformer as ONNX ({str(error).splitlines()[0][:200]})"
        raise NerlabError(f"{cause}. Export it as a bundle.") from None
    return graph.getvalue()


def quantised(graph: bytes) -> bytes:
    """Its input table and its matrices in eight bits, but for the second of each feed-forward layer.

    That one, known by its narrowing, reads activations with large outliers, which one scale cannot serve.
    """
    import onnx
    from onnxruntime.quantization import QuantType, quantize_dynamic

    model = onnx.load_from_string(graph)
    narrowing = {
        weight.name for weight in model.graph.initializer if len(weight.dims) == 2 and weight.dims[0] > weight.dims[1]
    }
    kept = [node.name for node in model.graph.node if node.op_type == "MatMul" and node.input[1] in narrowing]
    with TemporaryDirectory() as scratch:
        target = Path(scratch) / "int8.onnx"
        logging.disable(logging.WARNING)  # it advises a preprocessing step that is for static quantisation
        try:  # seven bits keep the sums from saturating on processors without VNNI
            quantize_dynamic(
                model, target, per_channel=True, reduce_range=True, weight_type=QuantType.QInt8, nodes_to_exclude=kept
            )
        finally:
            logging.disable(logging.NOTSET)
        return target.read_bytes()
