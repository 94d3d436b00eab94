"""The modules under a stock Trainer."""

import subprocess
import sys
from functools import partial

import pytest
import pytorch_lightning as pl
import torch
from pytorch_lightning.callbacks import EarlyStopping, LearningRateMonitor, ModelCheckpoint
from pytorch_lightning.loggers import CSVLogger
from torch.testing import assert_close

import nerlab
from nerlab.corpus.splits.datasets import SAMPLE
from nerlab.scoring.counts import Counts, span_pairs

pytestmark = pytest.mark.filterwarnings("ignore")
SMALL = {"unit_size": 12, "bigram_size": 4, "hidden_size": 10, "dropout": 0.1, "lr": 0.05}
QUIET = {"accelerator": "cpu", "logger": False, "enable_progress_bar": False, "enable_model_summary": False}


def made(kind=nerlab.BiLSTMCRF, **settings):
    torch.manual_seed(0)
    data = nerlab.NERDataModule("sample", batch_size=16)
    return kind.from_data(data, **SMALL | settings), data


def f1(path, documents):
    return Counts.of(span_pairs(documents, nerlab.load(path).predict(documents))).scores()["f1"]


@pytest.fixture
def trainer(tmp_path):
    return partial(pl.Trainer, default_root_dir=tmp_path, **QUIET)


@pytest.mark.parametrize(
    ("kind", "average", "weights_only", "precision"),
    [
        ("BiLSTMCRF", 0, False, 32),
        ("LatticeLSTMCRF", 0, False, "bf16-mixed"),
        ("CNNCRF", 1, True, 32),
        ("TransformerCRF", 1, False, 32),
    ],
)
def test_a_checkpoint_holds_the_weights_that_were_scored(
    kind, average, weights_only, precision, trainer, word_list, encoder, sample, tmp_path
):
    exact = {"encoder": encoder, "transformer_precision": "float32"}
    settings = {"LatticeLSTMCRF": {"lexicon": word_list}, "TransformerCRF": exact}.get(kind, {})
    module, data = made(kind := getattr(nerlab, kind), average=average, **settings)
    best = ModelCheckpoint(monitor="val/f1", mode="max", save_weights_only=weights_only)
    callbacks = [best, EarlyStopping("val/f1", mode="max"), LearningRateMonitor()]
    options = {"gradient_clip_val": 5, "accumulate_grad_batches": 2, "precision": precision, "log_every_n_steps": 1}
    (fitter := trainer(max_epochs=4, callbacks=callbacks, logger=CSVLogger(tmp_path), **options)).fit(module, data)
    assert {"train/loss", "val/precision", "val/recall", "lr-LazyAdamW/layers"} <= set(fitter.callback_metrics)
    path = best.best_model_path
    assert f1(path, data.splits.dev) == pytest.approx(float(best.best_model_score)) and best.best_model_score > 0.25
    assert fitter.test(module, data, ckpt_path="best", verbose=False)[0]["test/f1"] == pytest.approx(f1(path, sample))
    again, fresh = kind.load_from_checkpoint(path), nerlab.NERDataModule(test=sample)
    wanted = nerlab.load(nerlab.export(path, tmp_path / "out")).predict(sample)
    assert [document for batch in trainer().predict(again, fresh) for document in batch] == wanted


@pytest.mark.parametrize("step", [26, 33])  # the end of the first epoch, and inside the second
def test_ckpt_path_resumes_exactly(step, trainer, tmp_path):
    whole, data = made(average=1)
    trainer(max_epochs=2, callbacks=[ModelCheckpoint(tmp_path, "{step}", every_n_train_steps=step, save_top_k=-1)]).fit(
        whole, data
    )
    resumed, data = made(average=1)
    trainer(max_epochs=2).fit(resumed, data, ckpt_path=tmp_path / f"step={step}.ckpt")
    assert_close(resumed.state_dict(), whole.state_dict(), atol=0, rtol=0)


@pytest.mark.parametrize("algorithm", ["norm", "value"])
def test_the_trainers_clipping_bounds_a_step(algorithm, trainer):
    module, data = made(method="sgd", lr=1, sparse_lr=1, decay=0, weight_decay=0)
    before = torch.nn.utils.parameters_to_vector(module.parameters())
    trainer(fast_dev_run=True, gradient_clip_val=0.01, gradient_clip_algorithm=algorithm).fit(module, data)
    step = torch.nn.utils.parameters_to_vector(module.parameters()) - before
    assert step.norm(2 if algorithm == "norm" else torch.inf).item() == pytest.approx(0.01, rel=1e-3)


def test_it_needs_no_trainer_and_takes_any_optimiser(sample):
    data = nerlab.NERDataModule(train=sample, batch_size=5, rename="PER:人")
    module = nerlab.BiLSTMCRF.from_data(data, scheme="bio", **SMALL).eval()
    batch, optimiser = next(iter(data.train_dataloader())).to(module.device), torch.optim.Adam(module.parameters())
    (before := module.loss(batch)).sum().backward()
    optimiser.step()
    assert before.shape == (5,) and module.loss(batch).sum() < before.sum()
    assert "人" in module.spec.scheme.labels and "PER" in {span.label for d in sample for span in d.entities}


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: made(hiden_size=3), "Did you mean hidden_size"),
        (lambda: made(batch_size=3), "belongs to the data module"),
        (lambda: made(dropout=2), "model.dropout must be"),
        (lambda: made(nerlab.TaggerModule, model="hmm"), "no Trainer"),
        (lambda: nerlab.NERDataModule("resum"), "Did you mean resume"),
        (lambda: nerlab.NERDataModule("sample").train_dataloader(), "from_data"),
    ],
    ids=range(6),
)
def test_a_mistake_gets_a_remedy(make, message):
    with pytest.raises(nerlab.NerlabError, match=message):
        make()


def test_ddp_on_two_processes_gives_the_exact_f1(write, tmp_path):
    program = f"""
import nerlab, pytorch_lightning as pl
data = nerlab.NERDataModule("sample", batch_size=8)
best = pl.callbacks.ModelCheckpoint({str(tmp_path)!r}, "best", monitor="val/f1", mode="max")
trainer = pl.Trainer(max_epochs=3, strategy="ddp", devices=2, callbacks=[best], **{QUIET})
trainer.fit(nerlab.BiLSTMCRF.from_data(data, **{SMALL}), data)
with open({str(tmp_path)!r} + f"/score{{trainer.global_rank}}", "w") as file:
    print(float(best.best_model_score), file=file)
"""
    done = subprocess.run([sys.executable, write(program, "ddp.py")], capture_output=True, text=True, timeout=200)
    assert done.returncode == 0, done.stderr
    wanted = f1(tmp_path / "best.ckpt", nerlab.corpus.io.reading.read_corpus(SAMPLE / "dev.ann").documents)
    scores = [float((tmp_path / f"score{rank}").read_text()) for rank in (0, 1)]
    assert wanted > 0.25 and scores == pytest.approx([wanted] * 2)


def test_a_checkpoint_of_format_1_loads_as_a_module(trainer):
    path = SAMPLE.parents[2] / "tests/inference/format_1/bilstm_crf.ckpt"
    wanted = nerlab.corpus.io.reading.read_corpus(f"{path}.jsonl").documents
    [found] = trainer().predict(nerlab.BiLSTMCRF.load_from_checkpoint(path), nerlab.NERDataModule(test=wanted))
    assert found == wanted
    with pytest.raises(nerlab.NerlabError, match="not a cnn_crf"):
        nerlab.CNNCRF.load_from_checkpoint(path)
