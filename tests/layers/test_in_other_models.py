"""The layers under other people's loaders, compilers and tracers."""

import io
from functools import partial
from itertools import product

import pytest
import torch
from torch.fx.experimental.proxy_tensor import make_fx
from torch.testing import assert_close

from nerlab import CRF, LatticeLSTM

pytestmark = pytest.mark.filterwarnings("ignore")
both_paths = pytest.mark.parametrize("backend", ["auto", "portable"])
LATTICE = torch.tensor([4, 2]), torch.tensor([[0, 0, 2], [0, 1, 4]])


def test_the_constraints_survive_the_meta_device_and_an_average_of_buffers():
    crf, emissions = CRF.for_scheme("bioes", ["A"]), torch.randn(2, 4, 5)
    with torch.device("meta"):
        empty = CRF.for_scheme("bioes", ["A"])
    empty.to_empty(device="cpu").load_state_dict(crf.state_dict())
    average = torch.optim.swa_utils.AveragedModel(crf, use_buffers=True)
    for _ in range(2):
        average.update_parameters(crf)
    assert set(crf.state_dict()) == {"transitions", "start_transitions", "end_transitions"}
    assert_close(
        [other.log_partition(emissions) for other in (empty, average.module)], [crf.log_partition(emissions)] * 2
    )


@both_paths
def test_loss_and_decoding_compile_as_one_graph(backend):
    torch.compiler.reset()
    crf = CRF.for_scheme("bio", ["A"], backend=backend)

    def both(emissions, mask):
        return crf(emissions, torch.zeros_like(mask, dtype=torch.long), mask), crf.decode(emissions, mask)

    compiled = torch.compile(both, fullgraph=True, backend="aot_eager")
    for shape in ((2, 4), (3, 6)):
        given = torch.randn(*shape, 3, requires_grad=True), torch.rand(shape) < 0.8
        results = [work(*given) for work in (compiled, both)]
        assert_close(*results)
        assert_close(*(torch.autograd.grad(loss, [given[0], *crf.parameters()]) for loss, _ in results))


@both_paths
def test_the_lattice_compiles(backend):
    torch.compiler.reset()
    layer, given = (
        LatticeLSTM(3, 3, 4, backend=backend),
        (torch.randn(2, 4, 3), LATTICE[0], torch.randn(2, 3), LATTICE[1]),
    )
    results = [work(*given) for work in (torch.compile(layer, backend="aot_eager"), layer)]
    assert_close(*results)
    assert_close(*(torch.autograd.grad(states.sum(), list(layer.parameters())) for states in results))


@both_paths
def test_a_trace_and_an_export_read_their_input(backend):
    class Decoder(CRF):
        def forward(self, emissions):
            return self.decode(emissions)[0]

    decoder, (example, other) = Decoder(5, backend=backend), torch.randn(2, 3, 8, 5)
    traced = torch.jit.trace(decoder, example), make_fx(decoder)(example)
    for captured in (*traced, torch.export.export(decoder, (example,)).module()):
        assert torch.equal(captured(other), decoder(other))
    with pytest.raises(RuntimeError, match="nerlab::crf_viterbi"):
        torch.onnx.export(decoder, (example,), io.BytesIO(), dynamo=False)


@both_paths
def test_a_second_derivative_is_refused(backend):
    emissions = torch.randn(1, 3, 2, requires_grad=True)
    crf = CRF(2, backend=backend)
    for total, weight in product(
        (crf.log_partition, partial(crf, tags=torch.ones(1, 3).long())), (emissions, crf.transitions)
    ):
        [gradient] = torch.autograd.grad(total(emissions), weight, create_graph=True)
        torch.testing.assert_close(gradient, torch.autograd.grad(total(emissions), weight)[0])
        with pytest.raises(RuntimeError, match="only once"):
            gradient.square().sum().backward()


def test_a_second_derivative_of_the_fused_lattice_is_refused():
    x = torch.randn(2, 4, 3, requires_grad=True)
    states = LatticeLSTM(3, 3, 4)(x, LATTICE[0], torch.randn(2, 3), LATTICE[1])
    with pytest.raises(RuntimeError, match="only once"):
        torch.autograd.grad(states.sum(), x, create_graph=True)[0].square().sum().backward()


def test_opcheck():
    torch.manual_seed(0)
    chain = torch.randn(2, 4, 3, requires_grad=True), torch.rand(2, 4) < 0.8, torch.randn(5, 3, requires_grad=True)
    checks = ("test_schema", "test_autograd_registration", "test_faketensor")
    torch.library.opcheck(
        torch.ops.nerlab.crf_sums, (*chain, torch.zeros(2, 4).long(), True, False, "auto"), test_utils=checks
    )
    torch.library.opcheck(torch.ops.nerlab.crf_viterbi, (*(tensor.detach() for tensor in chain), "auto"))
    x, words, weights = (
        torch.randn(2, 4, 3, requires_grad=True),
        torch.randn(2, 3),
        list(LatticeLSTM(3, 3, 4).parameters()),
    )
    torch.library.opcheck(
        torch.ops.nerlab.recurrence, (x, LATTICE[0], words, LATTICE[1], weights, True, "lattice", "numba")
    )
