"""Sweeps that grow, and a paper's table from one."""

import json

import numpy as np
import pytest

import nerlab
from nerlab.corpus.splits.datasets import SAMPLE
from nerlab.scoring.seeds import lead
from nerlab.training.sweeping import sweep


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    return sweep(["model=hmm,gazetteer", "data.train_share=0.1,1.0", f"run_dir={tmp_path_factory.mktemp('sweep')}"])


def rows(cli, *arguments):
    return json.loads(cli("compare", *arguments, "--json").out)["rows"]


def test_a_job_is_named_by_its_overrides(swept):
    assert (swept / "model=hmm,data.train_share=0.1" / "model").is_dir()


def test_a_sweep_grows_without_training_its_runs_again(cli, tmp_path):
    cli("train", "-m", "model=hmm,gazetteer", "seed=1", f"run_dir={tmp_path}")
    (tmp_path / "model=hmm").rename(tmp_path / "0")  # as an earlier release named it
    said = cli("train", "-m", "model=hmm,gazetteer", "seed=1,2", f"run_dir={tmp_path}").err
    assert said.count("already finished") == 2
    assert [sorted(row["seeds"]) for row in rows(cli, tmp_path)] == [[1, 2], [1, 2]]


def test_folds_are_averaged_as_seeds_are(cli, tmp_path):
    cli("train", "-m", "model=hmm", "data.folds=2", "data.fold=1,2", f"run_dir={tmp_path}")
    assert [len(row["runs"]) for row in rows(cli, tmp_path)] == [2]


def test_a_runs_predictions_give_its_score(swept, cli):
    run = swept / "model=hmm,data.train_share=1.0"
    scored = json.loads(cli("score", SAMPLE / "test.ann", run / "predictions/test.jsonl", "--json").out)
    assert scored["f1"] == pytest.approx(json.loads((run / "metrics.json").read_bytes())["test"]["f1"])


def test_each_row_is_tested_against_the_baseline_that_is_most_like_it(swept, cli):
    found = {tuple(row["settings"].values()): row for row in rows(cli, swept, "--baseline", "model=gazetteer")}
    for share in (0.1, 1.0):
        difference = found["hmm", share]["test_f1"]["mean"] - found["gazetteer", share]["test_f1"]["mean"]
        assert found["hmm", share]["against_baseline"]["difference"] == pytest.approx(difference)


def test_latex_marks_the_best_and_escapes_names(swept, cli):
    best = max(row["test_f1"]["mean"] for row in rows(cli, swept))
    printed = cli("compare", swept, "--format", "latex").out
    assert printed.count("textbf") == 1
    assert rf"\textbf{{{100 * best:.2f}}}" in printed
    assert r"data.train\_share=0.1" in printed


def test_a_plot_has_the_numeric_setting_on_its_axis(swept, cli, tmp_path):
    cli("compare", swept, "--plot", tmp_path / "curve.svg")
    assert "data.train_share" in (tmp_path / "curve.svg").read_text()


def test_a_setting_that_was_chosen_is_shown_where_it_differs(cli, word_list, tmp_path):
    quick = ["+trainer.fast_dev_run=true", "model.class_vectors=null"]
    nerlab.train("model=bilstm_crf", *quick, f"run_dir={tmp_path}/a")
    nerlab.train("model=lattice_lstm", f"model.lexicon={word_list}", *quick, f"run_dir={tmp_path}/b")
    assert {row["settings"]["model.hidden_size"] for row in rows(cli, tmp_path)} == {64, 96}


def test_different_dev_sets_are_not_ranked_in_silence(cli, trained):
    runs = [trained("hmm", "data=files", f"data.train={SAMPLE}/train.ann", f"data.dev_share={n}") for n in (0.1, 0.2)]
    assert "different dev sets" in cli("compare", *(run.path for run in runs)).err


def simulated(random, skill, seeds=3):
    """Runs on sixty sentences of one entity, some harder than others. Each seed has its own luck."""
    hardness = np.linspace(-1.5, 1.5, 60)
    chances = 1 / (1 + np.exp(hardness - skill - random.normal(0, 0.3, (seeds, 1))))
    return [
        [({(0, 1, "X")}, {(0, 1 + wrong, "X")}) for wrong in run]
        for run in (random.random(chances.shape) > chances).tolist()
    ]


def test_two_sets_of_seeds_of_one_model_seldom_differ():
    random = np.random.default_rng(0)
    assert np.mean([lead(simulated(random, 1), simulated(random, 1))["p_value"] < 0.05 for _ in range(150)]) <= 0.05


def test_a_far_better_model_is_found_to_be():
    random = np.random.default_rng(0)
    assert lead(simulated(random, -1), simulated(random, 2))["p_value"] < 0.01


def test_a_baseline_may_be_named_by_its_folder(swept, cli):
    folder = swept / "model=hmm,data.train_share=0.1"
    assert [row["runs"] for row in rows(cli, swept, "--baseline", folder) if row["is_baseline"]] == [[str(folder)]]


def test_markdown_has_a_row_for_each_system(swept, cli):
    table = cli("compare", swept, "--format", "markdown", "--baseline", "model=hmm").out.split("\n\n")[0]
    systems = {line.split(" | ")[0] for line in table.splitlines()[2:]}
    assert systems == {f"| {model}, data.train_share={share}" for model in ("hmm", "gazetteer") for share in (0.1, 1.0)}


def test_a_sweep_with_another_fixed_setting_gets_folders_of_its_own(cli, tmp_path):
    for scheme in ("bio", "io"):
        cli("train", "-m", "model=hmm", f"scheme={scheme}", "seed=1,2", f"run_dir={tmp_path}")
    assert [len(row["runs"]) for row in rows(cli, tmp_path)] == [2, 2]
