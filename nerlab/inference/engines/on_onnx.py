"""Running an exported graph on onnxruntime."""

import ctypes
import os
from typing import Any
from weakref import WeakSet

import numpy as np

from nerlab.errors import NerlabError, require
from nerlab.features.batches import Arrays
from nerlab.features.spec import ModelSpec
from nerlab.features.word_sets import word_sets
from nerlab.inference.store.saved import GRAPH
from nerlab.models.engine import ChainEngine, CRFOutput
from nerlab.processors import usable_processors

INNER = "inner.onnx"
TRANSFORMER = "transformer.onnx"
_OUTPUTS = ["tags", "emissions", "alphas", "marginals", "moves"]


_SESSIONS: WeakSet[Any] = WeakSet()


def _abandon_sessions() -> None:
    """In a forked process, freeing a parent's session would wait for threads that are not there."""
    for session in _SESSIONS:
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(session))


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_abandon_sessions)


class Session:
    """onnxruntime's own can neither be pickled nor outlive a fork, so each process makes one from the graph."""

    def __init__(self, graph: bytes, device: str = "cpu", threads: int | None = None) -> None:
        self.graph = graph
        self.device = device
        self.threads = threads
        self._opened = dict[int, Any]()
        self._session()

    def _session(self) -> Any:
        if os.getpid() in self._opened:
            return self._opened[os.getpid()]
        os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")  # tagging has no business on the network
        runtime = require("onnxruntime", "onnx")
        options = runtime.SessionOptions()
        kind, _, index = self.device.partition(":")
        options.intra_op_num_threads = self.threads or usable_processors()  # left at 0, it pins a thread to each core
        options.log_severity_level = 3
        provider = f"{kind.upper()}ExecutionProvider"
        if provider not in runtime.get_available_providers():
            raise NerlabError(f"this build of onnxruntime cannot use the device {self.device!r}. Try cpu.")
        try:
            session = runtime.InferenceSession(self.graph, options, [provider], [{"device_id": index} if index else {}])
        except Exception as error:  # onnxruntime's errors have no common base
            raise ValueError(error) from None
        _SESSIONS.add(session)
        return self._opened.setdefault(os.getpid(), session)

    def run(self, outputs: list[str] | None, arrays: Arrays) -> list[np.ndarray]:
        session = self._session()
        feeds = {given.name: arrays[given.name] for given in session.get_inputs()}
        return session.run(outputs, {k: v.astype(np.float32) if v.dtype == np.float16 else v for k, v in feeds.items()})

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_opened": {}}


class OnnxEngine(ChainEngine):
    def __init__(
        self, spec: ModelSpec, files: dict[str, bytes], device: str = "cpu", threads: int | None = None
    ) -> None:
        super().__init__(spec)
        self._graphs = {
            name: Session(files[name], device, threads) for name in (GRAPH, INNER, TRANSFORMER) if name in files
        }

    def use_threads(self, threads: int) -> None:
        self._graphs = {name: Session(session.graph, session.device, threads) for name, session in self._graphs.items()}

    def _with_states(self, batch: Arrays) -> Arrays:
        if self.spec.featuriser.word_sets:
            batch = batch | word_sets(batch["edges"], batch["counts"], batch["units"].shape[1])._asdict()
        if not (subwords := self.spec.featuriser.subwords):
            return batch
        layout = subwords.layout(batch["subwords"], *batch["units"].shape)
        [states] = self._graphs[TRANSFORMER].run(None, layout._asdict())
        states = states.reshape(-1, states.shape[2])[layout.source] * layout.share
        order = np.argsort(layout.target, kind="stable")
        units, firsts = np.unique(layout.target[order], return_index=True)
        pooled = np.zeros((batch["units"].size, states.shape[1]), np.float16 if subwords.frozen else np.float32)
        pooled[units] = np.add.reduceat(states[order], firsts)
        return batch | {"states": pooled.reshape(*batch["units"].shape, -1)}

    def chain(self, batch: Arrays) -> CRFOutput:
        found = self._graphs[GRAPH].run([*_OUTPUTS, "hidden"] if self.nests else _OUTPUTS, self._with_states(batch))
        return CRFOutput(*found[:5], states=found[-1])  # type: ignore[misc]

    def inner(self, states: np.ndarray, insides: Arrays) -> CRFOutput:
        given = insides | {"hidden": states, "lengths": insides["inner_mask"].sum(1)}
        return CRFOutput(*self._graphs[INNER].run(_OUTPUTS, given))

    def word_weights(self, batch: Arrays) -> tuple[np.ndarray, np.ndarray]:
        return batch["edges"], self._graphs[GRAPH].run(["word_weights"], self._with_states(batch))[0]
