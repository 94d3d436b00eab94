import csv
import json
import statistics

import pytest

from nerlab.corpus.splits.datasets import SAMPLE


def test_a_sweep_is_ranked_averaged_and_lists_its_failures(tiny, cli, tmp_path):
    overrides = [
        *tiny("bilstm_crf"),
        "trainer.max_epochs=2",
        "seed=1,2",
        "model.dropout=0.9,0.1,7",
        f"run_dir={tmp_path}",
    ]
    assert "model.dropout must be" in cli("train", "-m", *overrides, status=1).out
    found = json.loads(cli("compare", tmp_path, "--json").out)
    assert [row["settings"] for row in found["rows"]] == [{"model.dropout": 0.1}, {"model.dropout": 0.9}]
    scores = [
        json.loads((tmp_path / run / "metrics.json").read_bytes())["dev"]["f1"] for run in found["rows"][0]["runs"]
    ]
    assert found["rows"][0]["dev_f1"] == pytest.approx(
        {"mean": statistics.mean(scores), "deviation": statistics.stdev(scores)}
    )
    assert [run["settings"]["seed"] for run in found["failed"]] == [1, 2]
    table = list(csv.DictReader(cli("compare", tmp_path, "--format", "csv").out.splitlines()))
    assert [row["status"] == "finished" for row in table] == [True, True, False, False]
    assert cli("compare", tmp_path, "--format", "markdown").out.startswith("| model.dropout | runs | dev F1 |")


def test_submitit_runs_a_dataset_from_the_users_own_configs(cli, tmp_path):
    (tmp_path / "mine" / "data").mkdir(parents=True)
    (tmp_path / "mine" / "data" / "news.yaml").write_text(f"defaults: [files, _self_]\ntrain: {SAMPLE}/train.ann\n")
    overrides = ["hydra/launcher=submitit_local", "data=news", "model=hmm", f"run_dir={tmp_path}/sweep"]
    assert "hmm" in cli("train", "-m", "--config-dir", tmp_path / "mine", *overrides).out
    assert (tmp_path / "sweep" / ".submitit").is_dir() and (tmp_path / "sweep" / "0" / "model").is_dir()


def test_a_misspelt_key_stops_a_sweep_before_it_starts(cli, tmp_path):
    assert "Did you mean seed" in cli("train", "-m", "sead=1,2", f"run_dir={tmp_path}/sweep", status=1).err
