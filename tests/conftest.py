import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=60, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def corpora():
    """The folder of real corpora."""
    root = Path(os.environ.get("NERLAB_DATA") or Path(__file__).parents[2] / "shared" / "data")
    if not (root / "resume").is_dir():
        pytest.skip("the real corpora are absent: point NERLAB_DATA at them")
    return root.resolve()
