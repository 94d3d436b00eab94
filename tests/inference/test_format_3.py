"""Models and runs that the release of format 3 saved."""

import json
import shutil
from pathlib import Path

import pytest

import nerlab

FIXTURES = Path(__file__).parent / "format_3"


def overrides_of(run):
    return json.loads((FIXTURES / run / "run.json").read_bytes())["overrides"]


def confidences(documents):
    return [span.confidence for document in documents for span in document.entities]


@pytest.fixture
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(FIXTURES / "inputs", tmp_path / "inputs"))


@pytest.mark.parametrize("name", ["run", "stopped", "student", "bundle", "onnx"])
def test_it_tags_as_it_did(name):
    lines = (FIXTURES / f"{name}.jsonl").read_text("utf-8").splitlines()
    wanted = [nerlab.Document.from_dict(json.loads(line)) for line in lines]
    found = nerlab.load(FIXTURES / name).predict([document.text for document in wanted])
    assert found == wanted
    assert confidences(found) == pytest.approx(confidences(wanted), abs=1e-3)


def test_a_run_that_stopped_inside_an_epoch_ends_as_it_would_have(inputs):
    shutil.copytree(FIXTURES / "stopped", "stopped")
    run = nerlab.train(*overrides_of("stopped"))
    wanted = json.loads((FIXTURES / "stopped.losses.json").read_bytes())
    assert [row["loss"] for row in run.metrics["history"]] == pytest.approx(wanted, abs=2e-3)


def test_a_finished_student_is_not_trained_again(inputs, cli):
    shutil.copytree(FIXTURES / "student", "student")
    assert "already finished" in cli("train", *overrides_of("student")).err


def test_its_runs_still_compare(cli):
    rows = json.loads(cli("compare", FIXTURES / "run", FIXTURES / "student", "--json").out)["rows"]
    assert {row["settings"]["optim.hints"] for row in rows} == {0, 1}
