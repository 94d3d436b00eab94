"""Models and runs that the releases of formats 3 and 4 saved."""

import json
import shutil
from pathlib import Path

import pytest

import nerlab
from nerlab.planning.compose import compose

THREE, FOUR = (Path(__file__).parent / f"format_{n}" for n in (3, 4))
MODELS = [path.with_suffix("") for folder in (THREE, FOUR) for path in sorted(folder.glob("*.jsonl"))]


def overrides_of(run):
    return json.loads((run / "run.json").read_bytes())["overrides"]


def confidences(documents):
    return [span.confidence for document in documents for span in document.entities]


@pytest.fixture
def copied(tmp_path, monkeypatch):
    """Put a run beside its inputs, and return its overrides."""

    def copy(run):
        monkeypatch.chdir(shutil.copytree(run.with_name("inputs"), tmp_path / "inputs"))
        shutil.copytree(run, run.name)
        return overrides_of(run)

    return copy


@pytest.mark.parametrize("model", MODELS, ids=lambda path: f"{path.parent.name}-{path.name}")
def test_it_tags_as_it_did(model):
    lines = model.with_suffix(".jsonl").read_text("utf-8").splitlines()
    wanted = [nerlab.Document.from_dict(json.loads(line)) for line in lines]
    found = nerlab.load(model).predict([document.text for document in wanted])
    assert found == wanted
    assert confidences(found) == pytest.approx(confidences(wanted), abs=1e-3)


@pytest.mark.parametrize("fixtures", [THREE, FOUR])
def test_a_run_that_stopped_inside_an_epoch_ends_as_it_would_have(fixtures, copied):
    run = nerlab.train(*copied(fixtures / "stopped"))
    wanted = json.loads((fixtures / "stopped.losses.json").read_bytes())
    assert [row["loss"] for row in run.metrics["history"]] == pytest.approx(wanted, abs=2e-3)


@pytest.mark.parametrize("run", [THREE / "student", FOUR / "run"])
def test_a_finished_run_is_not_trained_again(run, copied, cli):
    assert "already finished" in cli("train", *copied(run)).err


def test_its_runs_still_compare(cli):
    rows = json.loads(cli("compare", THREE / "run", THREE / "student", "--json").out)["rows"]
    assert {row["settings"]["optim.hints"] for row in rows} == {0, 1}


def test_an_old_runs_config_keeps_what_its_release_did():
    values = compose(config=str(THREE / "run" / "config.yaml")).values
    assert (values["old_labels"], values["model.capitals"], values["data.published_split"]) == ("keep", False, True)
