"""The wheel, away from the checkout."""

import json
import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

import pytest

import nerlab

ROOT = Path(__file__).parents[1]
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    for name in ("nerlab", "configs"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, folder)
    subprocess.run([*PIP, "wheel", "--no-deps", "--wheel-dir", folder, folder], check=True)
    return next(folder.glob("*.whl"))


def test_the_wheel_holds_every_file_and_trains_with_no_checkout(wheel, tmp_path):
    subprocess.run([*PIP, "install", "--no-deps", "--no-compile", "--target", tmp_path / "site", wheel], check=True)
    for source, target in ((ROOT / "nerlab", "nerlab"), (ROOT / "configs", "nerlab/configs")):
        files = [file for file in source.rglob("*.*") if "__pycache__" not in file.parts]
        assert [file for file in files if not (tmp_path / "site" / target / file.relative_to(source)).exists()] == []
    program = "import nerlab; print(nerlab.__file__, nerlab.load(nerlab.train('model=gazetteer')).predict('去北京'))"
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site"), "PYTHONUTF8": "1"}
    said = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, env=environment).decode()
    assert said.startswith(str(tmp_path)) and "label='LOC', text='北京'" in said


def test_each_export_tags_in_an_environment_with_no_torch(wheel, trained, tmp_path):
    run = trained("lattice_lstm")
    wanted = [span.text for span in nerlab.load(run).predict("李明在北京")[0].entities]
    venv.create(tmp_path / "venv")
    install = [*PIP, "--python", tmp_path / "venv/bin/python", "install", "--no-compile"]
    subprocess.run([*install, "--no-deps", wheel], check=True)
    command = [tmp_path / "venv/bin/nerlab", "predict", "--text", "李明在北京"]

    def tag_an_export(kind):
        folder = nerlab.export(run, tmp_path / kind, kind)
        subprocess.run([*install, "-c", ROOT / "constraints.txt", "-r", folder / "requirements.txt"], check=True)
        found = json.loads(subprocess.check_output([*command, folder], cwd=tmp_path))["entities"]
        return [span["text"] for span in found]

    assert tag_an_export("onnx") == wanted != []
    long_job = [*command, "--text", "北京" * 2000, run.path]
    refused = subprocess.run(long_job, cwd=tmp_path, capture_output=True, text=True).stderr
    assert "needs numba" in refused and "Traceback" not in refused
    assert tag_an_export("bundle") == wanted
    subprocess.run([*install, "-r", ROOT / "nerlab/ready/zh/requirements.txt"], check=True)
    ready = json.loads(subprocess.check_output([*command, "zh"], cwd=tmp_path))["entities"]
    assert [(span["text"], span["label"]) for span in ready] == [("李明", "PER"), ("北京", "LOC")]
    assert not list(tmp_path.glob("venv/lib/*/site-packages/torch"))
