"""What can be shown of the GPU kernels with no GPU. Their values are tested beside numba's."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
import torch
from torch.testing import assert_close

from benchmarks.operations import lattice_step
from nerlab import CRF, LatticeLSTM
from nerlab.ops import backends, choosing
from nerlab.ops.choosing import WIDEST

pytest.importorskip("triton")
CPU = torch.device("cpu")


def test_each_kernel_compiles_for_three_generations_with_no_spills():
    environment = {name: value for name, value in os.environ.items() if name != "TRITON_INTERPRET"}
    command = [sys.executable, Path(__file__).with_name("compile_kernels.py"), "75,33,100", "80,33,100", "90,33,100"]
    lines = subprocess.check_output(command, env=environment, text=True).splitlines()
    assert len(lines) == 12 and all(" STACK:0 " in line and " LOCAL:0 " in line for line in lines), lines
    # The interpreter runs one thread, so it gives the right values even if a barrier is lost.
    assert [line.split()[2] for line in lines[:4]] == ["BARRIERS:2", "BARRIERS:1", "BARRIERS:2", "BARRIERS:3"]


def test_only_the_width_is_a_reason_to_compile_again():
    for module in (backends.implementation(operation, "triton") for operation in ("crf", "lattice")):
        for kernel in (value for name, value in vars(module).items() if name.startswith(("crf_", "lattice_"))):
            fixed = kernel.kwargs["do_not_specialize"] if hasattr(kernel, "kwargs") else kernel.do_not_specialize
            assert set(kernel.arg_names) - set(fixed) <= {"TAGS", "SIZE", "WIDTH"}


@pytest.mark.interpreted
def test_the_widest_layers_in_half_precision():
    torch.manual_seed(0)
    layers = torch.nn.ModuleList([LatticeLSTM(2, 2, WIDEST, bidirectional=False), CRF(WIDEST)])
    x, words, tags = torch.randn(1, 2, 2).half(), torch.randn(1, 2).half(), torch.tensor([[3, 255]])

    def results(backend):
        layers[0].backend = layers[1].backend = backend
        emissions = layers[0](x, torch.tensor([2]), words, torch.tensor([[0, 0, 2]])).bfloat16()
        loss = layers[1](emissions, tags)
        return loss, layers[1].decode(emissions), torch.autograd.grad(loss, list(layers.parameters()))

    assert_close(results("triton"), results("auto"), atol=5e-3, rtol=1e-2)


def test_a_step_takes_few_operations_whatever_its_length_and_never_waits(word_list):
    assert lattice_step("triton", 20, lexicon=word_list) == lattice_step("triton", 200, lexicon=word_list) <= 300


@pytest.fixture
def verdict(capsys):
    def twice(operation):
        results = {choosing.triton_works(operation, CPU, torch.float32, 3) for _ in range(2)}
        return results, capsys.readouterr().err

    choosing.triton_works.cache_clear()
    yield twice
    choosing.triton_works.cache_clear()


@pytest.mark.interpreted
@pytest.mark.parametrize("operation", ["crf", "lattice"])
def test_sound_kernels_pass_their_check_even_in_inference_mode(operation, verdict):
    with torch.inference_mode():
        assert verdict(operation) == ({True}, "")


@pytest.mark.interpreted
@pytest.mark.parametrize(("operation", "helper"), [("crf", "_log_sum"), ("lattice", "_tanh")])
@pytest.mark.parametrize("fault", ["missing", "uncompilable", "wrong"])
def test_a_broken_kernel_gets_one_warning_and_is_not_used(operation, helper, fault, verdict, monkeypatch):
    module = backends.implementation(operation, "triton")
    sound = getattr(module, helper)
    if fault == "missing":
        monkeypatch.setitem(sys.modules, module.__name__, None)
        backends.implementation.cache_clear()
    else:
        monkeypatch.setattr(module, helper, (lambda *given: sound(*given) * 0.9) if fault == "wrong" else None)
    results, said = verdict(operation)
    assert results == {False} and said.count("warning") == 1 and ("differ" in said) == (fault == "wrong")


@pytest.mark.parametrize(
    ("operation", "width", "works", "wanted"),
    [
        ("crf", 256, True, "triton"),
        ("crf", 257, True, "portable"),
        ("lattice", 9, False, "portable"),
        ("lstm", 9, True, "portable"),
    ],
)
def test_what_auto_chooses_on_cuda(operation, width, works, wanted, monkeypatch):
    monkeypatch.setattr(choosing, "triton_works", lambda *_: works)
    assert choosing.choose(operation, "auto", torch.device("cuda"), torch.float16, width) == wanted
