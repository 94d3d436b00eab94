from importlib.util import find_spec

import pytest
import torch


@pytest.fixture(autouse=True)
def _triton_on_cpu_tensors(request):
    parameters = request.node.callspec.params if hasattr(request.node, "callspec") else {}
    is_interpreted = parameters.get("backend") == "triton" or request.node.get_closest_marker("interpreted")
    if is_interpreted and (not find_spec("triton") or torch.cuda.is_available()):
        pytest.skip("needs Triton's interpreter, which is off where there is a GPU")
