"""What a run passes on to its teacher, and the figures that it records."""

from types import SimpleNamespace

import pytest

import nerlab
from nerlab.planning.compose import compose
from nerlab.planning.plan import make_plan
from nerlab.planning.profile import CorpusProfile
from nerlab.training import distilling
from nerlab.training.callbacks import History
from nerlab.training.distributed import ProcessGroup
from nerlab.training.job import teacher_request


def test_a_runs_own_teacher_learns_from_its_data(tmp_path):
    student = make_plan(compose(["data=files", "data.train=mine.txt", "data.unlabelled=raw.txt"]), CorpusProfile(10))
    data = teacher_request(student, tmp_path).data
    assert (data.train, data.unlabelled) == ("mine.txt", None)


def test_speed_is_characters_over_seconds(monkeypatch):
    monkeypatch.setattr(distilling, "time", SimpleNamespace(perf_counter=iter([10, 12]).__next__))
    tagger = SimpleNamespace(predict=list, recogniser=SimpleNamespace(warm_up=list))
    assert distilling.speed(tagger, [nerlab.Document("甲乙丙")] * 2) == 3


def test_an_epochs_loss_is_summed_over_its_batches():
    history = History(ProcessGroup.detect(), None)
    for batch, loss in (("ab", 1.5), ("abc", 2.0)):
        history.on_train_batch_end(None, None, {"summed": loss}, batch, 0)
    assert history.sum_up()[:2] == (pytest.approx(3.5), 5)


def test_python_repeats_a_run_from_its_config(trained, tmp_path):
    again = nerlab.train(f"run_dir={tmp_path}", config_name=trained("hmm").path / "config.yaml")
    assert nerlab.load(again).spec.model == "hmm"
