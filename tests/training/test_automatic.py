"""Settings that follow the corpus."""

import pytest
import yaml

import nerlab
from nerlab.automatic import CorpusProfile, choose
from nerlab.training.config import configure
from nerlab.training.distributed import _explained

TABLES = {"sentences": [100, 10_000], "size": [4, 64], "rate": [0.1, 0.001], "name": {"chinese": "a", "other": "b"}}


@pytest.mark.parametrize(("sentences", "size", "rate"), [(5, 4, 0.1), (1000, 16, 0.01), (10**6, 64, 0.001)])
def test_values_are_interpolated_on_a_logarithmic_scale(sentences, size, rate):
    assert choose(["size", "rate"], TABLES, CorpusProfile(sentences)) == {"size": size, "rate": rate}


@pytest.mark.parametrize(("text", "name"), [("他在北京", "a"), ("He left", "b"), ("東京に行きました", "b")])
def test_the_language_picks_from_a_mapping(text, name):
    assert choose(["name"], TABLES, CorpusProfile.of([nerlab.Document(text)], [], False)) == {"name": name}


def test_a_given_setting_wins():
    config = configure(["experiment=accurate", "optim.batch_size=7"]).suited_to(CorpusProfile(10**6))
    assert (config.optim.batch_size, config.model["hidden_size"]) == (7, 128)


def test_a_small_run_says_and_records_what_was_chosen(cli, sample, write, tmp_path):
    few = write("\n".join(f"[@{document.text[:2]}#X*]{document.text[2:]}" for document in sample[:6]), "few.ann")
    printed = cli(
        "train",
        "data=files",
        f"data.train={few}",
        "model.hidden_size=4",
        "trainer.max_epochs=2",
        f"run_dir={tmp_path}/run",
    )
    config = yaml.safe_load((tmp_path / "run/config.yaml").read_bytes())
    assert "optim.batch_size=4" in printed.err and config["optim"]["batch_size"] == 4
    assert "too few to choose an epoch" in printed.err and "at epoch 2" in printed.out
    assert "95% interval" in printed.out and "would help most" in printed.out


def test_a_data_module_follows_the_same_rule(sample):
    data = nerlab.NERDataModule(train=sample)
    nerlab.BiLSTMCRF.from_data(data)
    assert max(map(len, data.train_dataloader())) == 4


@pytest.mark.parametrize(
    ("cause", "remedy"),
    [
        ("Connection closed by peer", "has ended"),
        ("Timed out waiting", "timeout_minutes"),
        ("no socket interface", "IFNAME"),
    ],
)
def test_a_fault_between_processes_keeps_its_cause(cause, remedy):
    message = str(_explained(RuntimeError(cause)))
    assert cause in message and remedy in message
