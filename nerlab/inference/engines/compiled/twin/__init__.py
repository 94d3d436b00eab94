"""The kernels again in plain numpy, on the same arrays. It tags short jobs, and is the kernels' reference."""

from nerlab.inference.engines.compiled.twin.chain import best_spans, chain
from nerlab.inference.engines.compiled.twin.lookup import look_up
from nerlab.inference.engines.compiled.twin.network import run

__all__ = ["best_spans", "chain", "look_up", "run"]
