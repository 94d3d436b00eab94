import json
import subprocess
import sys

import pytest

import nerlab
from nerlab.corpus.datasets import SAMPLE


@pytest.fixture
def model(trained):
    return trained("lattice_lstm").path


def test_scoring_predictions_on_raw_text_gives_the_reported_f1(model, trained, sample, cli, write, tmp_path):
    cli("predict", model, write("\n".join(document.text for document in sample)), "-o", tmp_path / "out.conll")
    scores = json.loads(cli("score", SAMPLE / "test.ann", tmp_path / "out.conll", "--json").out)
    assert scores["f1"] == pytest.approx(trained("lattice_lstm").metrics["test"]["f1"])


def test_each_line_comes_back_and_other_fields_pass_through(model, cli, write):
    lines = ["  ＡＢ１２ 北京 ", "", "{not json"]
    assert [
        json.loads(line)["text"] for line in cli("predict", model, write("\r\n".join(lines))).out.splitlines()
    ] == lines
    records = write('{"id": 7, "text": "北京", "entities": 0}\n{"tokens": ["去", "北京"], "x": [1]}')
    first, second = map(json.loads, cli("predict", model, records).out.splitlines())
    assert (first["id"], first["entities"][0]["text"], second["x"], second["text"]) == (7, "北京", [1], "去北京")


def test_text_cannot_command_the_terminal(model, cli):
    assert cli("predict", model, "--to", "colour", "--text", "\x1b[2J").out.replace("\x1b[0", "").count("\x1b[2J") == 0


def test_rules_overrule_the_model(model, cli, write):
    [entity] = json.loads(cli("predict", model, "--text", "北京", "--rules", write("北京 CAPITAL")).out)["entities"]
    assert entity["label"] == "CAPITAL"


def test_a_runs_report_has_its_learning_curves(model, cli, tmp_path):
    assert "seen in training" in cli("evaluate", model, SAMPLE / "test.ann", "--report", tmp_path / "r.html").out
    assert (tmp_path / "r.html").read_text("utf-8").count("<circle") == 2 * 3


def test_a_pipe_is_answered_line_by_line_and_may_close(model, tmp_path):
    command = [sys.executable, "-m", "nerlab", "predict", nerlab.export(model, tmp_path / "out", "onnx"), "-"]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE, bufsize=0
    ) as job:
        job.stdin.write("北京\n".encode())
        assert json.loads(job.stdout.readline())["text"] == "北京"
        job.stdout.close()
        job.stdin.write("上海\n".encode())
        assert (job.wait(60), job.stderr.read()) == (0, b"")
