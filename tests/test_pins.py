"""The pins against what the packages publish. `python scripts/check_pins.py` checks them all; this, torch's."""

from pathlib import Path
from urllib.error import URLError

import pytest

from scripts.check_pins import problems

CONSTRAINTS = (Path(__file__).parents[1] / "constraints.txt").read_text("utf-8")
PINS = "\n".join(line for line in CONSTRAINTS.splitlines() if line.startswith(("torch==", "triton==")))


def checked(pins):
    try:
        return problems(pins)
    except URLError as error:
        pytest.skip(f"the package index cannot be reached ({error})")


def test_torch_takes_the_pinned_triton_on_every_system():
    assert checked(PINS) == []


def test_a_pin_that_torch_refuses_is_found_on_linux_alone():
    found = checked(PINS.splitlines()[0] + "\ntriton==3.9.0")
    assert len(found) == 3 and all(line.startswith("Linux") and "requires triton" in line for line in found)
