"""Running an exported graph on onnxruntime."""

import os

import numpy as np

from nerlab.errors import NerlabError, require
from nerlab.features.batches import Batch
from nerlab.features.recipe import Recipe
from nerlab.models.base.engine import Chain, ChainEngine

_OUTPUTS = ["tags", "emissions", "alphas", "marginals", "moves"]


class OnnxEngine(ChainEngine):
    def __init__(self, recipe: Recipe, graph: bytes, device: str = "cpu", threads: int | None = None) -> None:
        super().__init__(recipe)
        os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")  # tagging has no business on the network
        runtime = require("onnxruntime", "onnx")
        options, (kind, _, index) = runtime.SessionOptions(), device.partition(":")
        options.intra_op_num_threads, options.log_severity_level = threads or 0, 3
        provider = f"{kind.upper()}ExecutionProvider"
        if provider not in runtime.get_available_providers():
            raise NerlabError(f"this build of onnxruntime cannot use the device {device!r}. Try cpu.")
        try:
            self._session = runtime.InferenceSession(
                graph, options, [provider], [{"device_id": index} if index else {}]
            )
        except Exception as error:  # onnxruntime's errors have no common base
            raise ValueError(error) from None

    def chain(self, batch: Batch) -> Chain:
        return Chain(*self._session.run(_OUTPUTS, batch))

    def word_weights(self, batch: Batch) -> np.ndarray:
        return self._session.run(["word_weights"], batch)[0]
