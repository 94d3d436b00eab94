"""The GPU check's own machinery. `scripts/test-gpu --rehearse` runs its steps."""

import os
import sys
from pathlib import Path

import pytest

sys.path.append(str(Path(__file__).parents[1]))

from benchmarks.gpu.__main__ import attempt
from benchmarks.gpu.plan import STEPS
from benchmarks.gpu.steps import WORK


def test_the_check_and_its_rehearsal_have_one_list_of_steps_which_covers_every_head():
    assert sorted(step.name for step in STEPS) == sorted(WORK)


@pytest.mark.parametrize(
    ("ending", "status"), [("pass", "passed"), ("1 / 0", "failed"), ("time.sleep(60)", "timed out")]
)
def test_a_steps_results_outlive_it(ending, status, tmp_path):
    program = f"import os, time; open(os.environ['GPU_CHECK_RESULTS'], 'a').write('[\"a\", 1]'); {ending}"
    outcome = attempt([sys.executable, "-c", program], tmp_path, dict(os.environ), 3 if "sleep" in ending else 60)
    assert (outcome["status"], outcome["results"]) == (status, {"a": 1})
