"""From overrides and a corpus to final settings."""

from pathlib import Path

import pytest
import yaml

import nerlab
from nerlab.corpus.splits.dividing import Splits
from nerlab.planning.compose import compose
from nerlab.planning.plan import make_plan
from nerlab.planning.profile import CorpusProfile
from nerlab.planning.rules import follow


def plan(overrides, sentences=1000, *traits):
    return make_plan(compose(overrides.split()), CorpusProfile(sentences, frozenset(traits or ["chinese"])))


def splits(text, silver=()):
    return Splits([nerlab.Document(text)], [], [], [], [], "ner", False, {}, list(silver))


@pytest.mark.parametrize(("sentences", "size", "rate"), [(5, 4, 0.1), (1000, 16, 0.01), (10**6, 64, 0.001)])
def test_values_are_interpolated_on_a_logarithmic_scale(sentences, size, rate):
    corpus = CorpusProfile(sentences)
    assert follow("size", {"by_size": {100: 4, 10_000: 64}}, corpus)[0] == size
    assert follow("rate", {"by_size": {100: 0.1, 10_000: 0.001}}, corpus)[0] == rate


def test_epochs_are_not_rounded_as_widths_are():
    rule = {"by_size": {100: 40, 1000: 24}}
    assert [follow(key, rule, CorpusProfile(300))[0] for key in ("trainer.max_epochs", "model.unit_size")] == [31, 32]


@pytest.mark.parametrize(
    ("text", "traits"), [("他在北京", {"chinese"}), ("He left", set()), ("東京に行きました", set())]
)
def test_the_language_is_a_trait(text, traits):
    assert CorpusProfile.of(splits(text)).traits == traits


def test_raw_text_makes_a_student():
    assert "student" in CorpusProfile.of(splits("他在北京"), [nerlab.Document("她在南京")]).traits


def test_silver_labels_make_a_student():
    assert "student" in CorpusProfile.of(splits("他在北京", [nerlab.Document("她在南京")])).traits


def test_a_given_setting_wins():
    assert plan("experiment=accurate optim.batch_size=7").optim.batch_size == 7


def test_an_interpolation_sees_what_a_rule_chose():
    assert plan("experiment=accurate model.word_size=${model.unit_size}", 50_000).model["word_size"] == 104


def test_a_folder_may_be_named_by_a_chosen_value():
    assert plan("run_dir=runs/bs${optim.batch_size}").run_dir == "runs/bs16"


def test_one_rate_may_follow_another():
    assert plan("experiment=accurate optim.sparse_lr=${optim.lr}").optim.sparse_lr == 0.015


@pytest.mark.parametrize(("recipe", "hidden_size"), [("accurate", 100), ("paper", 100)])
def test_a_recipe_serves_a_model_that_lacks_some_of_its_keys(recipe, hidden_size):
    model = plan(f"experiment={recipe} model=bilstm_crf").model
    assert (model["name"], model["hidden_size"]) == ("bilstm_crf", hidden_size)


def test_a_recipe_says_which_of_its_keys_a_classical_model_lacks():
    with pytest.raises(nerlab.NerlabError, match=r"experiment=fast sets .*model\.hidden_size.*, which hmm lacks"):
        plan("experiment=fast model=hmm")


def test_a_rule_can_be_given_as_an_override():
    assert plan("optim.lr={by_size:{100:0.1,10000:0.001}}").optim.lr == 0.01


def test_a_rule_in_a_users_recipe_replaces_the_one_below_it(tmp_path):
    (tmp_path / "experiment").mkdir()
    (tmp_path / "experiment/mine.yaml").write_text("# @package _global_\noptim:\n  batch_size: {by_size: {10: 2}}\n")
    assert plan(f"experiment=mine hydra.searchpath=[file://{tmp_path}]").optim.batch_size == 2


def test_a_recipe_does_not_inherit_the_variants_of_another():
    assert plan("experiment=accurate_large", 1000, "spaced").model_name == "lattice_lstm"


def test_show_names_what_will_run_with_its_origin(cli, english):
    printed = cli("train", "--show", "experiment=accurate", "data=files", f"data.train={english}").out
    settings = yaml.safe_load(printed)
    assert (settings["model"]["name"], settings["trainer"]["max_epochs"]) == ("bilstm_crf", 40)
    assert "accurate_spaced.yaml, for 43 sentences" in printed
    assert len(printed.splitlines()) < 50


def test_show_answers_with_no_data(cli):
    assert "by_size" in yaml.safe_load(cli("train", "--show", "data=files").out)["optim"]["batch_size"]


def test_cfg_job_prints_the_composed_config(cli):
    assert yaml.safe_load(cli("train", "--cfg", "job", "seed=${optim.batch_size}").out)["seed"] == "${optim.batch_size}"


def test_a_run_is_repeated_from_its_config(trained, cli, tmp_path):
    run = trained("lattice_lstm")
    cli("train", "--config-name", run.path / "config.yaml", f"run_dir={tmp_path}")
    assert (tmp_path / "model/weights.safetensors").read_bytes() == (
        run.path / "model/weights.safetensors"
    ).read_bytes()


def test_a_config_of_format_1_can_be_started_from():
    request = compose(["seed=5"], config=str(Path(__file__).parents[1] / "inference/format_1/run/config.yaml"))
    found = make_plan(request, CorpusProfile(10))
    assert (found.model_name, found.scheme.name, found.optim.lr, found.seed) == ("lattice_lstm", "bio", 0.05, 5)


def test_a_small_run_says_what_was_chosen(cli, sample, write, tmp_path):
    few = write("\n".join(f"[@{document.text[:2]}#X*]{document.text[2:]}" for document in sample[:6]), "few.ann")
    small = ["model.hidden_size=4", "model.class_vectors=null", "trainer.max_epochs=2"]
    printed = cli("train", "data=files", f"data.train={few}", *small, f"run_dir={tmp_path}/run")
    assert yaml.safe_load((tmp_path / "run/config.yaml").read_bytes())["optim"]["batch_size"] == 4
    assert "optim.batch_size=4" in printed.err
    assert "too few to choose the best epoch" in printed.err
    assert "try experiment=pretrained" in printed.out


def test_a_data_module_follows_the_same_rule(sample):
    data = nerlab.NERDataModule(train=sample)
    nerlab.BiLSTMCRF.from_data(data, class_vectors=None)
    assert max(map(len, data.train_dataloader())) == 4


def test_a_recipe_means_the_same_under_a_users_trainer(sample):
    module = nerlab.TaggerModule.from_data(nerlab.NERDataModule(train=sample), experiment="fast", class_vectors=None)
    assert (module.spec.settings["hidden_size"], module.optim.average) == (32, 12.0)
    assert module.trainer_settings == {"max_epochs": 60, "gradient_clip_val": 5.0}
