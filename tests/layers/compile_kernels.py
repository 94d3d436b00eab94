"""Compile each Triton kernel for each architecture given, with no GPU, and print what cuobjdump says that it takes."""

import re
import subprocess
import sys
from tempfile import NamedTemporaryFile

import triton
from triton.backends.compiler import GPUTarget
from triton.compiler import ASTSource

from nerlab.ops.crf import triton as crf
from nerlab.ops.lattice import triton as lattice

TYPES = dict.fromkeys(["paths", "lengths", "bounds", "listed", "origins"], "*i64")
TYPES |= dict.fromkeys(["time", "rows", "with_paths", "with_alphas", "with_marginals", "with_counts"], "i32")
TYPES |= {"mask": "*u8", "pointers": "*i32", "alphas": "*fp64"}

for architecture, tags, hidden in (map(int, argument.split(",")) for argument in sys.argv[1:]):
    for kernel, constants in [
        (crf.crf_sums, crf.options(tags)),
        (crf.crf_viterbi, crf.options(tags)),
        (lattice.lattice_forward, lattice.options(hidden)),
        (lattice.lattice_backward, lattice.options(hidden)),
    ]:
        types = TYPES | ({"totals": "*fp64"} if kernel is crf.crf_sums else {})
        signature = {name: "constexpr" if name.isupper() else types.get(name, "*fp32") for name in kernel.arg_names}
        options = {name: constants.pop(name) for name in list(constants) if name.islower()}
        compiled = triton.compile(ASTSource(kernel, signature, constants), GPUTarget("cuda", architecture, 32), options)
        with NamedTemporaryFile() as file:
            file.write(compiled.asm["cubin"])
            file.flush()
            usage = subprocess.check_output([triton.knobs.nvidia.cuobjdump.path, "-res-usage", file.name], text=True)
        barriers = len(re.findall(r"^\s*\w+\.barrier\b", compiled.asm["ttir"], re.MULTILINE))
        print(f"sm_{architecture}", kernel.__name__, f"BARRIERS:{barriers}", usage.splitlines()[-1].strip())
