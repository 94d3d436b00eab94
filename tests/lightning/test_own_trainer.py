"""What people do with a module beyond one call of `fit`."""

import subprocess
import sys

import lightning
import numpy as np
import pytest
import pytorch_lightning as pl
import torch
from torch.testing import assert_close

import nerlab
from nerlab.corpus.io.reading import read_corpus
from nerlab.corpus.splits.datasets import SAMPLE
from nerlab.lightning.optimiser import _used_rows

pytestmark = pytest.mark.filterwarnings("ignore")
QUIET = dict.fromkeys(("logger", "enable_checkpointing", "enable_progress_bar", "enable_model_summary"), False)


def trainer(package=pl, **options):
    return package.Trainer(**{"accelerator": "cpu", "max_epochs": 1} | QUIET | options)


def made(kind=nerlab.BiLSTMCRF, file="dev.ann", **settings):
    torch.manual_seed(0)
    others = read_corpus(SAMPLE / "train.ann").documents
    data = nerlab.NERDataModule(train=SAMPLE / file, dev=others[:50], test=others[50:100], batch_size=8)
    return kind.from_data(data, **{"hidden_size": 8, "unit_size": 8, "bigram_size": 4} | settings), data


def test_both_packages_train_to_the_same_weights_and_their_checkpoints_open(tmp_path):
    weights = []
    for package in (pl, lightning.pytorch):
        module, data = made(average=1)
        best = package.callbacks.ModelCheckpoint(tmp_path / package.__name__, monitor="val/f1", mode="max")
        trainer(package, callbacks=[best], enable_checkpointing=True).fit(module, data)
        assert nerlab.load(best.best_model_path).labels == ["LOC", "ORG", "PER"]
        weights.append(module.state_dict())
    assert_close(*weights, atol=0, rtol=0)


def test_a_compiled_module_learns_what_a_plain_one_does():
    weights = []
    for wrap in (lambda module: module, lambda module: torch.compile(module, backend="eager")):
        module, data = made(dropout=0)  # which torch draws in another way when it compiles
        torch.compiler.reset()
        trainer(limit_train_batches=2, limit_val_batches=0).fit(wrap(module), data)
        weights.append(module.state_dict())
    assert_close(*weights)


def test_lightning_alone_is_enough():
    program = f"""
import sys
sys.modules["pytorch_lightning"] = None
import lightning, nerlab
data = nerlab.NERDataModule("sample")
lightning.Trainer(fast_dev_run=True, accelerator="cpu", **{QUIET}).fit(nerlab.BiLSTMCRF.from_data(data), data)
"""
    subprocess.run([sys.executable, "-c", program], check=True)


def test_scoring_first_does_not_change_what_is_learnt():
    (scored, data), (plain, other) = made(), made()
    trainer().test(scored, data, verbose=False)
    trainer().fit(scored, data)
    trainer().fit(plain, other)
    assert_close(scored.state_dict(), plain.state_dict(), atol=0, rtol=0)


def test_a_subclasss_own_weight_is_trained():
    class Scaled(nerlab.BiLSTMCRF):
        def loss(self, batch):
            return super().loss(batch) + self.extra.square()

    module, data = made(Scaled)
    module.extra = torch.nn.Parameter(torch.ones(()))
    trainer().fit(module, data)
    assert module.extra < 0.99


def test_each_of_two_test_sets_gets_its_own_score():
    module, data = made(lr=0.05)
    trainer(max_epochs=5).fit(module, data)
    loaders = [data.val_dataloader(), data.test_dataloader()]
    together = trainer().test(module, loaders, verbose=False)
    apart = [trainer().test(module, loader, verbose=False)[0]["test/f1"] for loader in loaders]
    assert [together[n][f"test/f1/dataloader_idx_{n}"] for n in (0, 1)] == pytest.approx(apart) and apart[0] != apart[1]


def test_the_tuner_sets_the_rate_and_leaves_the_trainers_limit(tmp_path):
    module, data = made()
    fitter = trainer(default_root_dir=tmp_path)
    rate = pl.tuner.Tuner(fitter).lr_find(module, datamodule=data, num_training=20).suggestion()
    assert (module.optim.lr, fitter.max_epochs) == (rate, 1)


def test_a_keyword_of_load_from_checkpoint_is_used_or_refused(trained):
    path = trained("bilstm_crf").path / "checkpoints/best.ckpt"
    assert nerlab.BiLSTMCRF.load_from_checkpoint(path, lr=np.float64(1e-5)).lr == 1e-5
    with pytest.raises(nerlab.NerlabError, match="hidden_size cannot change"):
        nerlab.BiLSTMCRF.load_from_checkpoint(path, hidden_size=3)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda run: made(init_from=run), "init_from decides hidden_size"),
        (lambda run: made(file="test.ann")[0].loss(next(iter(made()[1].train_dataloader()))), "another module"),
        (lambda run: trainer().fit(nerlab.BiLSTMCRF(), made()[1]), "from_data"),
        (lambda run: nerlab.NERDataModule("sample", unlabelled="raw.txt"), "needs a teacher"),
        (
            lambda run: nerlab.NERDataModule(
                train=[nerlab.Document("a", [nerlab.Span(0, 5, "X")])], strict=True
            ).read(),
            "0–5",
        ),
    ],
    ids=range(5),
)
def test_what_cannot_be_used_is_refused(make, message, trained):
    with pytest.raises(nerlab.NerlabError, match=message):
        make(trained("bilstm_crf"))


def test_one_average_serves_two_folds():
    average = nerlab.EMA(3)
    trainer(callbacks=[average]).fit(*made(file="test.ann"))
    (second, data), (alone, other) = made(), made()
    trainer(callbacks=[average]).fit(second, data)
    trainer(callbacks=[nerlab.EMA(3)]).fit(alone, other)
    assert_close(second.state_dict(), alone.state_dict(), atol=0, rtol=0)


def test_raw_text_can_be_predicted():
    [documents] = trainer().predict(made()[0], torch.utils.data.DataLoader(["李明", "北京"], batch_size=2))
    assert [document.text for document in documents] == ["李明", "北京"]


def test_on_a_gpu_only_the_rows_with_a_gradient_are_kept():
    class OnDevice(torch.Tensor):
        is_cpu = False

    table = torch.zeros(3, 2)
    [copy], _, put_back = _used_rows([table], torch.tensor([[0.0, 0], [0, 1], [0, 0]]).as_subclass(OnDevice))
    put_back(table, copy + 1)
    assert table.tolist() == [[0, 0], [1, 1], [0, 0]]


def test_half_the_training_sentences_go_without_their_ngram_scores():
    module, data = made(ngram_scores=True)
    ngrams = module.model.head.ngrams
    torch.nn.init.ones_(ngrams["units"].weight)

    def dropped():
        found = [ngrams(batch, torch.zeros(*batch.mask.shape, 13)) for batch in data.train_dataloader()]
        return float(torch.cat([scores.sum((1, 2)) == 0 for scores in found]).float().mean())

    assert 0.25 < dropped() < 0.75
    ngrams.eval()
    assert dropped() == 0


def test_a_students_gold_is_repeated_until_it_is_three_tenths_of_an_epoch(sample):
    silver = nerlab.NERDataModule("sample").read().train
    data = nerlab.NERDataModule(train=sample[:10], dev=sample[10:], silver=silver)
    nerlab.BiLSTMCRF.from_data(data)
    gold_share = 1 - sum(len(document.text) for document in silver) / data.encoded().lengths.sum()
    assert gold_share == pytest.approx(0.3, abs=0.02)


def test_a_missed_entity_costs_the_miss_rate_and_a_given_one_is_certain():
    silver = [nerlab.Document("甲乙", [nerlab.Span(0, 1, "X")])]
    data = nerlab.NERDataModule(silver=silver, dev=[nerlab.Document("丙")], miss_rate=0.3)
    module = nerlab.BiLSTMCRF.from_data(data).eval()
    [batch] = data.train_dataloader()
    crf = module.model.head.crf
    paths = torch.tensor([[crf.tags.index("S-X"), crf.tags.index(tag)] for tag in ("O", "S-X")])
    as_given, with_missed = crf.log_likelihood(module(batch).repeat(2, 1, 1), paths).exp()
    assert_close(module.loss(batch)[0], -(as_given + 0.3 * np.exp(-0.1) * with_missed).log())
