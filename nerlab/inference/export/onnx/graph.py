"""Writing an ONNX graph as one would write the equations: `g.Tanh(x @ w + b)`."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from onnx import ModelProto, TensorProto, helper, numpy_helper

OPSET = 17
IR_VERSION = 8
FLOAT = TensorProto.FLOAT
DOUBLE = TensorProto.DOUBLE
INT32 = TensorProto.INT32
INT64 = TensorProto.INT64


def _operator(name: str) -> Callable[["Value", Any], "Value"]:
    return lambda self, other: getattr(self.graph, name)(self, other)


class Value:
    def __init__(self, graph: "Graph", name: str) -> None:
        self.graph = graph
        self.name = name

    __add__, __sub__, __mul__, __truediv__ = map(_operator, ("Add", "Sub", "Mul", "Div"))
    __matmul__, __getitem__, __lt__ = map(_operator, ("MatMul", "Gather", "Less"))
    __and__, __or__, __gt__, __mod__, equals = map(_operator, ("And", "Or", "Greater", "Mod", "Equal"))

    def __invert__(self) -> "Value":
        return self.graph.Not(self)

    def to(self, kind: int) -> "Value":
        return self.graph.Cast(self, to=kind)

    def columns(self, count: int) -> list["Value"]:
        """[rows, count] -> so many of [rows]"""
        return [self.graph.Gather(self, column, axis=1) for column in range(count)]

    def at(self, *indices: "Value") -> "Value":
        """As numpy's `self[a, b]`, for vectors of indices."""
        return self.graph.GatherND(self, self.graph.beside(*indices))

    def where(self, is_kept: "Value") -> "Value":
        """The rows that a mask keeps."""
        return self.graph.Compress(self, is_kept, axis=0)

    def count(self, axis: int) -> "Value":
        """0, 1, … up to its size on that axis."""
        return self.graph.Range(0, self.graph.Squeeze(self.size(axis)), 1)

    def size(self, axis: int) -> "Value":
        """As a vector of one number."""
        return self.graph.Shape(self, start=axis, end=axis + 1)

    def widen(self, *axes: int) -> "Value":
        return self.graph.Unsqueeze(self, list(axes))

    def swap(self) -> "Value":
        """[batch, time, width] <-> [time, batch, width]"""
        return self.graph.Transpose(self, perm=[1, 0, 2])


Body = Callable[..., tuple[list[Value], list[Value]]]


class Graph:
    """An attribute with a capital letter is an ONNX operator. Arguments that are not values become constants."""

    def __init__(self) -> None:
        self._nodes: list[Any] = []
        self._constants: list[Any] = []
        self._inputs: dict[str, Any] = {}
        self._count = 0

    def _fresh(self) -> Value:
        self._count += 1
        return Value(self, f"v{self._count}")

    def constant(self, value: Any) -> Value:
        """A Python float is float32; arrays keep their type."""
        if isinstance(value, Value):
            return value
        array = np.asarray(value, np.float32 if type(value) is float else None)
        constant = self._fresh()
        self._constants.append(numpy_helper.from_array(array, constant.name))
        return constant

    def __getattr__(self, operator: str) -> Callable[..., Any]:
        def node(*inputs: Any, outputs: int = 1, **attributes: Any) -> Any:
            results = [self._fresh() for _ in range(outputs)]
            names = [self.constant(value).name for value in inputs]
            self._nodes.append(helper.make_node(operator, names, [result.name for result in results], **attributes))
            return results[0] if outputs == 1 else results

        return node

    def input(self, name: str, *shape: str | int, kind: int = INT64) -> Value:
        self._inputs[name] = helper.make_tensor_value_info(name, kind, shape)
        return Value(self, name)

    def zeros(self, *sizes: Any, dtype: Any = np.float32) -> Value:
        """Each size is a vector of one number."""
        return self.ConstantOfShape(self.Concat(*sizes, axis=0), value=numpy_helper.from_array(np.zeros(1, dtype)))

    def beside(self, *columns: Value) -> Value:
        """Several of [rows] -> [rows, several]"""
        return self.Concat(*(column.widen(1) for column in columns), axis=1)

    def loop(self, steps: Any, states: Sequence[Value], body: Body, *, until_empty: bool = False) -> Any:
        """`body(step, *states)` gives the next states and values to collect. Returns the last states, then stacks.

        With `until_empty`, it also ends once the first state has no rows.
        """

        def has_rows(value: Value) -> Value:
            return self.Squeeze(value.size(0)) > 0

        starts = has_rows(states[0]) if until_empty else True
        outer = self._nodes
        self._nodes = []
        step, going, *current = (self._fresh() for _ in range(2 + len(states)))
        following, collected = body(step, *current)
        goes_on = has_rows(following[0]) if until_empty else going
        results = [self.Identity(value) for value in (goes_on, *following, *collected)]
        scalars = [
            helper.make_tensor_value_info(v.name, kind, []) for v, kind in ((step, INT64), (going, TensorProto.BOOL))
        ]
        inputs, outputs = ([helper.make_empty_tensor_value_info(v.name) for v in group] for group in (current, results))
        inner = helper.make_graph(self._nodes, step.name, scalars + inputs, outputs)
        self._nodes = outer
        return self.Loop(self.Squeeze(steps), starts, *states, body=inner, outputs=len(results) - 1)

    def model(self, outputs: Mapping[str, tuple[Value, int, Sequence[str | int]]]) -> ModelProto:
        """Each output has its value, its type and its shape."""
        for name, (value, _, _) in outputs.items():
            self._nodes.append(helper.make_node("Identity", [value.name], [name]))
        described = [helper.make_tensor_value_info(name, kind, shape) for name, (_, kind, shape) in outputs.items()]
        graph = helper.make_graph(self._nodes, "nerlab", list(self._inputs.values()), described, self._constants)
        opsets = [helper.make_opsetid("", OPSET)]
        return helper.make_model(graph, opset_imports=opsets, ir_version=IR_VERSION, producer_name="nerlab")
