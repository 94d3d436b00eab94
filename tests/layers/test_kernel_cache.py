import os
import shutil
import subprocess
import sys

from nerlab.kernels import compiling

CALLER = """
from compiling import kernel
from formula import scaled

print(kernel(lambda number: scaled(number))(1))
"""


def test_a_kernel_is_compiled_again_when_a_file_that_it_calls_changes(tmp_path):
    shutil.copy(compiling.__file__, tmp_path)
    (tmp_path / "caller.py").write_text(CALLER)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    for factor in (2, 30):
        (tmp_path / "formula.py").write_text(f"from compiling import inline\nscaled = inline(lambda n: {factor} * n)")
        assert int(subprocess.check_output([sys.executable, tmp_path / "caller.py"], env=environment)) == factor
    assert list((tmp_path / "cache").rglob("*.nbc"))
