import json
import subprocess
import sys
import time
from pathlib import Path

import pytest

import nerlab
from nerlab.corpus.splits.datasets import SAMPLE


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


@pytest.mark.parametrize("name", ["out.jsonl", "out.csv"])
def test_a_job_that_stops_goes_on_and_skips_bad_records(name, model, sample, cli, write, tmp_path, monkeypatch):
    lines = [
        json.dumps({"text": document.text, "n": n}, ensure_ascii=False).encode() for n, document in enumerate(sample)
    ]
    cli("predict", model, write(b"\n".join(lines), "in.jsonl"), "-o", tmp_path / f"whole.{name}")
    path = write(
        b"\n".join([*lines[:30], b'{"text": 3}', *lines[30:40], b'{"text": "\xe5\x8e"}', *lines[40:]]), "in.jsonl"
    )
    command, out = ["predict", model, path, "-o", tmp_path / name], write("old", name)
    write(path.read_bytes().replace(b'\xe5\x8e"', b'"'), "in.jsonl")
    assert "in.jsonl:31" in cli(*command, status=1).err and out.read_text() == "old"
    [journal] = tmp_path.glob("*.partial")
    journal.write_bytes(journal.read_bytes()[:-9])  # as a kill would leave it
    write(path.read_bytes().replace(b'{"text": ""}', b'{"text": "\xe5\x8e"}'), "in.jsonl")
    said = cli(*command, "--skip-bad").err
    assert "after the 29 documents" in said and "in.jsonl:42" in said and "skipped: 2" in said
    assert not list(tmp_path.glob("*.partial"))
    assert (
        nerlab.corpus.io.reading.read_corpus(out).documents
        == nerlab.corpus.io.reading.read_corpus(tmp_path / f"whole.{name}").documents
    )


def test_work_for_other_text_is_not_reused(model, cli, write, tmp_path):
    cli(
        "predict",
        model,
        write('{"text": "北京"}\n{"text": "上海"}\n{', "in.jsonl"),
        "-o",
        tmp_path / "o.jsonl",
        status=1,
    )
    cli("predict", model, write('{"text": "北京"}\n{"text": "天津"}', "in.jsonl"), "-o", tmp_path / "o.jsonl")
    assert [json.loads(line)["text"] for line in (tmp_path / "o.jsonl").read_text("utf-8").splitlines()] == [
        "北京",
        "天津",
    ]


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_sigterm_and_a_full_disk(trained, tmp_path):
    command = [sys.executable, "-m", "nerlab", "predict", trained("max_match").path]
    with subprocess.Popen([*command, "-", "-o", tmp_path / "o.jsonl"], stdin=subprocess.PIPE, bufsize=0) as job:
        job.stdin.write("北京\n".encode() * 1000)
        while not any(path.stat().st_size for path in tmp_path.iterdir()):
            assert job.poll() is None
            time.sleep(0.01)
        job.terminate()
        assert job.wait(60) == 143
    assert [path.name[:8] + path.suffix for path in tmp_path.iterdir()] == ["o.jsonl..partial"]
    with Path("/dev/full").open("wb") as full:
        done = subprocess.run([*command, "--text", "北京"], stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1) and "No space left" in done.stderr
