"""`init_from` on data that is labelled for one new type alone."""

import pytest

import nerlab
from nerlab.corpus.io.reading import read_corpus
from nerlab.corpus.splits.datasets import SAMPLE


@pytest.fixture(scope="module")
def old(trained):
    return trained("bilstm_crf", "data.drop=ORG", "trainer.max_epochs=6")


@pytest.fixture(scope="module")
def organisations():
    documents = read_corpus(SAMPLE / "train.ann").documents[:80]
    return [nerlab.Document(each.text, [span for span in each.entities if span.label == "ORG"]) for each in documents]


@pytest.mark.parametrize(
    ("choice", "trained_on", "labels"),
    [
        ("fill", {"LOC", "ORG", "PER"}, ("LOC", "ORG", "PER")),
        ("keep", {"ORG"}, ("LOC", "ORG", "PER")),
        ("drop", {"ORG"}, ("ORG",)),
    ],
)
def test_what_becomes_of_the_old_labels(choice, trained_on, labels, old, organisations):
    data = nerlab.NERDataModule(train=organisations)
    module = nerlab.TaggerModule.from_data(data, init_from=old, old_labels=choice, class_vectors=None)
    assert {span.label for document in data.splits.train for span in document.entities} == trained_on
    assert module.spec.scheme.labels == labels


def test_a_run_reports_how_far_it_agrees_with_the_old_model(old, tmp_path, cli):
    settings = ["data.drop=PER,LOC", "model.class_vectors=null", "trainer.max_epochs=1", f"init_from={old.path}"]
    run = nerlab.train(*settings, f"run_dir={tmp_path}")
    assert run.metrics["old_model"]["per_type"].keys() == {"LOC", "PER"}
    assert 0.7 < run.metrics["old_model"]["agreement"] <= 1
