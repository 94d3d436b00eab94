"""The 8-bit product on each kind of processor. numba reads its target once, so each has a process of its own."""

import os
import platform
import subprocess
import sys

import pytest

from nerlab.kernels.simd import FEATURES

PROGRAM = """
import sys
import numba, numpy as np
from nerlab.inference.engines.compiled.products import _product, unpacked
from nerlab.kernels.tagging import products

random = np.random.default_rng(0)
matrix = random.normal(size=(1, 80, 48))
matrix[0, :2] = [[1], [-1]]  # with inputs of 127, these give the largest sums that there can be
product = _product(matrix, np.zeros((1, 80)), True)
operands = random.integers(0, 128, (15, 48), np.uint8)
operands[0] = 127
arguments = operands.view(np.int8), product, 0, np.zeros((15, 128), np.float32)
multiply = numba.njit(lambda a, b, c, d: products.multiply(a, b, c, d))
multiply.compile(tuple(map(numba.typeof, arguments)))
[code] = multiply.inspect_asm().values()
print(products.INSTRUCTIONS, "vpdpbusd" in code, "pmaddubsw" in code)
if sys.argv[1] == "True":
    multiply(*arguments)
    assert (arguments[3][:, :80] == operands.astype(int) @ unpacked(product)[0]).all()
"""
TARGETS = {
    "+sse2": "plain False False",
    "+avx,+avx2,+fma": "AVX2 False True",
    "+avx,+avx2,+fma,+avxvnni": "VNNI True False",
    "+avx,+avx2,+fma,+avx512f,+avx512bw,+avx512vl,+avx512vnni": "VNNI True False",
}


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="these targets are x86's")
@pytest.mark.parametrize("features", TARGETS)
def test_each_target_has_its_instructions_and_gives_numpys_integers(features):
    """A target that this processor lacks is compiled, and not run."""
    can_run = set(features.split(",")) <= set(FEATURES)
    target = os.environ | {"NUMBA_CPU_NAME": "x86-64", "NUMBA_CPU_FEATURES": features}
    printed = subprocess.check_output([sys.executable, "-c", PROGRAM, str(can_run)], env=target, text=True)
    assert printed.strip() == TARGETS[features]
