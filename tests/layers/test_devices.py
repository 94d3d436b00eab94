import subprocess
import sys
from copy import deepcopy

import pytest
import torch
from torch.testing import assert_close

from nerlab import CRF, LatticeLSTM
from nerlab.ops.choosing import choose

cuda = pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a CUDA GPU")
LENGTHS, EDGES = torch.tensor([9, 4, 1]), torch.tensor([[0, 0, 2], [0, 1, 5], [0, 3, 5], [1, 2, 4]])


def results(layers, device):
    torch.manual_seed(0)
    lattice, crf = layers = deepcopy(layers).to(device)
    x, words = torch.randn(3, 9, 5).to(device), torch.randn(4, 6).to(device)
    mask, tags = (torch.arange(9) < LENGTHS[:, None]).to(device), torch.randint(8, (3, 9)).to(device)
    emissions = lattice(x, LENGTHS, words, EDGES)
    loss = crf(emissions, tags, mask)
    posterior = crf.marginals(emissions, mask), crf.entropy(emissions, mask), crf.decode(emissions, mask)
    return loss, posterior, torch.autograd.grad(loss, list(layers.parameters()))


@pytest.fixture
def layers():
    torch.manual_seed(1)
    return torch.nn.ModuleList([LatticeLSTM(5, 6, 4), CRF(8)])


@cuda
@pytest.mark.parametrize("path", ["triton", "portable"])
def test_a_gpu_gives_what_the_fused_kernels_give(path, layers):
    wanted = results(layers, "cpu")
    layers[0].backend = layers[1].backend = path
    assert_close(results(layers, "cuda"), wanted, check_device=False, atol=1e-3, rtol=1e-3)


@cuda
@pytest.mark.parametrize("operation", ["crf", "lattice"])
@pytest.mark.parametrize("width", [5, 33, 100, 256])
def test_a_gpu_passes_the_self_check(operation, width):
    assert choose(operation, "auto", torch.device("cuda", 0), torch.float32, width) == "triton"


@pytest.mark.parametrize("device", ["cpu", pytest.param("cuda", marks=cuda)])
def test_the_crf_stays_in_float32_under_autocast(device, layers):
    with torch.autocast(device):
        loss = results(layers, device)[0]
    assert loss.dtype == torch.float32
    assert_close(loss.cpu(), results(layers, "cpu")[0], atol=0, rtol=0.02)


def test_kernels_run_where_no_cache_can_be_written():
    program = """
import numba.core.caching, numpy as np
numba.core.caching.CacheImpl._locator_classes = []  # what numba is left with when no folder is writable
from nerlab.ops.sparse import add_scores
add_scores(np.array([[0]]), np.array([0, 1]), np.array([0]), np.array([2.0]), scores := np.zeros((1, 1)))
print(scores)
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout.strip() == "[[2.]]" and "NUMBA_CACHE_DIR" in done.stderr
