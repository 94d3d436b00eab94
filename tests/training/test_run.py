import json
import shutil
from pathlib import Path

import pytest
import torch

import nerlab
from nerlab.corpus.splits.datasets import SAMPLE
from nerlab.planning.compose import compose

CONFIGS = Path(__file__).parents[2] / "configs"


def weights(run):
    return (run.path / "model" / "weights.safetensors").read_bytes()


@pytest.mark.parametrize("path", sorted(CONFIGS.glob("*/[a-z]*.yaml")), ids=lambda path: path.stem)
def test_every_config_composes_and_explains_its_keys(path):
    assert compose([f"{path.parent.name}={path.stem}"]).values["seed"] == 1
    assert [
        line
        for line in path.read_text("utf-8").splitlines()
        if ": " in line and line[0] not in " d" and "#" not in line
    ] == []


def test_the_seed_decides_the_result_and_no_run_overwrites_another(tiny, trained, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    same, other = (nerlab.train(*tiny("lattice_lstm", f"seed={seed}")) for seed in (1, 2))
    assert weights(trained("lattice_lstm")) == weights(same) != weights(other)
    assert {path.name for path in same.path.iterdir()} >= {
        "config.yaml",
        "metrics.json",
        "checkpoints",
        "model",
        "logs",
    }


def test_dev_and_test_text_reach_no_vocabulary(tiny, write, tmp_path, capsys):
    (tmp_path / "我的 数据 (1)").mkdir()
    train = shutil.copy(SAMPLE / "train.ann", tmp_path / "我的 数据 (1)" / "训练,集.ann")
    test = write("龘 B-NEW\n靐 I-NEW\n")
    run = nerlab.train(
        *tiny("lattice_lstm", "data=files", f"data.train={train}", f"data.test={test}", f"run_dir={tmp_path}/跑 1")
    )
    assert not any("龘".encode() in path.read_bytes() for path in (run.path / "model").iterdir())
    said = capsys.readouterr().err
    assert "holding out 40 of 402" in said and "labelled NEW, which train lacks" in said
    assert run.metrics["test"]["per_type"]["NEW"]["gold"] == 1


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ("data=files", "needs a training file"),
        ("data=files data.train=absent.txt", "absent.txt: there is no such file"),
        ("data.train=mine.txt", "add data=files"),
        ("model=latice_lstm", "Did you mean lattice_lstm"),
        ("trainer.max_epoch=3", "Did you mean trainer.max_epochs"),
        ("+optim.rate=3", "no setting optim.rate"),
        ("+trainer.fast_dev_rum=true", "Did you mean trainer.fast_dev_run"),
        ("+callbacks.a._target_=pytorch_lightning.callbacks.Nothing", "callbacks.a cannot be made"),
        ("model=gru_crf", "--code"),
        ("model=hmm head=nested", "neural models"),
        ("teacher=x", "data.unlabelled"),
        ("model.freeze=true", "model.transformer=NAME"),
        ("model.dropout=2", "model.dropout must be"),
        ("seed=1,2", "Add -m"),
        ("resume", "Write key=value"),
        ("data.drop=PERS", "Did you mean PER"),
        ("model=hmm trainer=ddp_cpu", "one CPU process"),
        pytest.param(
            "trainer=gpu", "no CUDA GPU", marks=pytest.mark.skipif(torch.cuda.is_available(), reason="a GPU is here")
        ),
    ],
)
def test_a_mistake_gets_a_remedy_and_leaves_nothing_behind(overrides, message, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert message in cli("train", *overrides.split(), status=1).err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "more",
    [
        "model.backend=portable trainer.precision=bf16-mixed",
        "trainer.precision=bf16-mixed trainer.accumulate_grad_batches=2 optim.batch_size=8",
    ],
)
def test_mixed_precision_and_accumulation(more, trained):
    assert trained("lattice_lstm", *more.split()).metrics["test"]["f1"] > 0.25


@pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a CUDA GPU")
@pytest.mark.parametrize("model", ["bilstm_crf", "lattice_lstm"])
@pytest.mark.parametrize("precision", ["32-true", "16-mixed"])
def test_on_a_gpu(model, precision, trained, sample):
    run = trained(model, "trainer=gpu", f"trainer.precision={precision}")
    assert run.metrics["test"]["f1"] > 0.25
    assert nerlab.load(run, device="cuda").predict(sample) == nerlab.load(run).predict(sample)


def test_early_stopping_keeps_the_best_epoch(trained):
    metrics = trained("bilstm_crf", "trainer.max_epochs=50", "trainer.patience=1").metrics
    assert len(metrics["history"]) == metrics["best_epoch"] + 1 < 50
    assert metrics["dev"]["f1"] == pytest.approx(max(row["dev_f1"] for row in metrics["history"]))


def test_labels_are_merged_and_dropped(trained):
    assert nerlab.load(trained("hmm", "data.rename={LOC:地点,ORG:地点}", "data.drop=[PER]")).labels == ["地点"]


def test_unknown_tags_train_as_partial_labels(tiny, write, tmp_path):
    path = write("张 B-PER\n三 I-PER\n在 O\n北 ?\n京 ?\n\n李 ?\n四 ?\n在 O\n北 B-LOC\n京 I-LOC\n\n" * 30)
    run = nerlab.train(
        *tiny(
            "bilstm_crf",
            "data=files",
            f"data.train={path}",
            f"data.dev={path}",
            "optim.batch_size=4",
            f"run_dir={tmp_path}/r",
        )
    )
    assert [(s.text, s.label) for s in nerlab.load(run).predict("张三在北京")[0].entities] == [
        ("张三", "PER"),
        ("北京", "LOC"),
    ]


@pytest.mark.parametrize("name", ["doccano", "label_studio", "brat", "yedda", "cluener", "csv"])
def test_a_model_trains_straight_from_each_tools_format(name, trained, cli, tmp_path):
    cli("convert", SAMPLE / "train.ann", tmp_path / "train", "--to", name)
    run = trained("hmm", "data=files", f"data.train={tmp_path}/train", f"data.dev={SAMPLE}/dev.ann")
    assert run.metrics["dev"] == trained("hmm").metrics["dev"]


def test_fine_tuning_adds_labels_and_characters_and_keeps_the_old(trained, write, tmp_path, sample):
    old = trained("lattice_lstm", "trainer.max_epochs=6")
    rows = [
        {"text": f"{a}吃了{b}。", "label": [[len(a) + 2, len(a) + 4, "FOOD"]]}
        for a in ("我", "他们", "你昨天")
        for b in ("饕餮", "馄饨")
    ]
    path = write("\n".join(map(json.dumps, rows * 8)))
    more = [
        "trainer.max_epochs=10",
        "optim.batch_size=4",
        "optim.lr=0.03",
        f"data.dev={path}",
        f"run_dir={tmp_path}/new",
    ]
    more.append("model.class_vectors=null")  # as the old model has it; at this rate, new vectors swamp so small a model
    tagger = nerlab.load(nerlab.train("data=files", f"data.train={path}", f"init_from={old.path}/model", *more))
    assert tagger.labels == ["FOOD", "LOC", "ORG", "PER"]
    assert [(s.text, s.label) for s in tagger.predict("你吃了馄饨。")[0].entities] == [("馄饨", "FOOD")]
    before, after = (
        {(d.text, s.key) for d in t.predict(sample) for s in d.entities} for t in (nerlab.load(old), tagger)
    )
    assert len(before & after) > 0.7 * len(before)


def test_tensorboard_gets_every_epoch(trained):
    from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

    events = EventAccumulator(str(trained("bilstm_crf", "logger=tensorboard").path / "logs")).Reload()
    assert [event.step for event in events.Scalars("dev_f1")] == [1, 2, 3]


def test_the_papers_recipe_learns(word_list, tmp_path):
    more = [f"model.lexicon={word_list}", "model.hidden_size=10", "trainer.max_epochs=2", f"run_dir={tmp_path}"]
    first, second = nerlab.train("experiment=paper", *more).metrics["history"]
    assert second["loss"] < 0.8 * first["loss"]


def test_any_argument_of_the_trainer_and_any_callback(trained):
    monitor = "+callbacks.lr._target_=pytorch_lightning.callbacks.LearningRateMonitor"
    run = trained("bilstm_crf", monitor, "+trainer.log_every_n_steps=1", "+trainer.check_val_every_n_epoch=2")
    assert "lr-LazyAdamW/layers" in (run.path / "logs" / "metrics.csv").read_text()
    assert [row["dev_f1"] is None for row in run.metrics["history"]] == [True, False, True]
    assert run.metrics["backends"] == {"crf": "numba", "lstm": "numba"}
    assert len(trained("bilstm_crf", "+trainer.fast_dev_run=true").metrics["history"]) == 1
    assert (
        len(trained("bilstm_crf", "+trainer.max_steps=30", "+trainer.val_check_interval=0.5").metrics["history"]) == 2
    )


def test_an_experiment_gives_way_to_its_form_for_the_language(english, tmp_path, cli):
    (folder := tmp_path / "experiment").mkdir()
    for name, model, more in (("mine", "hmm", "variants: {spaced: latin}"), ("latin", "naive_bayes", "")):
        recipe = f"# @package _global_\ndefaults:\n  - override /model: {model}\nseed: 3\n{more}"
        (folder / f"{name}.yaml").write_text(recipe)
    command = ["train", "--config-dir", tmp_path, "experiment=mine", "seed=4"]
    assert "Training hmm" in cli(*command, f"run_dir={tmp_path}/zh").err
    command += ["data=files", f"data.train={english}", f"run_dir={tmp_path}/en"]
    assert "Training naive_bayes" in cli(*command).err and "already finished" in cli(*command).err
    assert json.loads((tmp_path / "en" / "metrics.json").read_bytes())["seed"] == 4


def test_fine_tuning_learns_a_label_at_the_defaults_and_refuses_what_it_cannot_change(write, tmp_path):
    path = write(
        "\n".join(
            f"她想要[@{a}{b}#GOODS*]。" for a in ("蓝色", "旧的", "进口") for b in ("雨伞", "台灯") for _ in range(10)
        )
    )
    old = nerlab.train("trainer.max_epochs=4", f"run_dir={tmp_path}/old")
    overrides = [
        "data=files",
        f"data.train={path}",
        f"data.dev={path}",
        f"init_from={old.path}",
        f"run_dir={tmp_path}/r",
    ]
    with pytest.raises(nerlab.NerlabError, match=r"init_from decides model\.hidden_size"):
        nerlab.train(*overrides, "model.hidden_size=7")
    assert nerlab.train(*overrides).metrics["dev"]["f1"] == 1
