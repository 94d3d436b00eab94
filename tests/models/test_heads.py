"""The heads without a CRF, against their equations; and every head through a run's life."""

import json
from itertools import product

import numpy as np
import pytest
import torch

import nerlab
from nerlab.corpus.text.schemes import UNKNOWN
from nerlab.inference.engines.candidates import chosen_spans, unit_marginals
from nerlab.models.abilities import HEADS

SIZES = {"hidden_size": 6, "unit_size": 6, "bigram_size": 0, "class_vectors": None, "unknown_rate": 0}
LONG = "甲乙丙丁戊己庚辛壬癸子丑寅卯辰巳午"  # longer than the longest span
SPANS = [(0, 4, "A"), (1, 3, "B"), (1, 3, "A")]


def document(text, spans):
    return nerlab.Document(text, [nerlab.Span(*span) for span in spans])


def module_and_batch(head, documents):
    torch.manual_seed(0)
    data = nerlab.NERDataModule(train=documents, dev=[document("无", [(0, 1, "A")])])
    module = nerlab.BiLSTMCRF.from_data(data, head=head, **SIZES).eval()
    with torch.no_grad():
        for weight in module.model.head.parameters():
            weight.normal_(std=0.3)
    return module, next(iter(data.train_dataloader()))


def naive_score(head, states, emissions, start, end, label):
    tags = [head.tag_set.inside[label, int(t == start), int(t == end - 1)] for t in range(start, end)]
    gain = sum(emissions[t, tag] - emissions[t, 0] for t, tag in enumerate(tags, start))
    query, key = head.pointers(states[start]).chunk(2)[0], head.pointers(states[end - 1]).chunk(2)[1]
    return gain + query @ key / len(key) ** 0.5 + head.widths[label, 0, end - start - 1]


@pytest.mark.parametrize("unknown", [[], [(6, 9, UNKNOWN)]], ids=["whole", "partial"])
def test_the_span_loss_is_the_cross_entropy_of_every_span_that_is_known(unknown):
    module, batch = module_and_batch("span", [document(LONG, SPANS + unknown), document("丙丁", [])])
    head = module.model.head
    head.tag_loss = 0
    row = batch.sentences.index(LONG)
    states = module.model(batch)
    emissions = head(states, batch)
    wanted = 0
    for start, width, label in product(range(len(LONG)), range(1, head.widths.shape[2] + 1), range(2)):
        if start + width <= len(LONG) and not (unknown and start >= 6 and start + width <= 9):
            score = naive_score(head, states[row], emissions[row], start, start + width, label)
            wanted -= torch.nn.functional.logsigmoid(score if (start, start + width, "AB"[label]) in SPANS else -score)
    assert head.widths.shape[2] < len(LONG) and module.loss(batch)[row].item() == pytest.approx(wanted.item(), rel=1e-4)


def test_the_softmax_loss_is_cross_entropy_without_the_unknown_units():
    module, batch = module_and_batch("softmax", [document(LONG, [(0, 4, "A"), (6, 9, UNKNOWN)])])
    wanted = torch.nn.functional.cross_entropy(module(batch)[0], batch["tags"][0], ignore_index=-1, reduction="sum")
    assert module.loss(batch).item() == pytest.approx(wanted.item(), rel=1e-5)


def test_a_span_gives_way_to_a_likelier_one_that_it_clashes_with():
    spans = np.array([[0, 0, 4, 0], [0, 1, 3, 1], [0, 3, 6, 0], [0, 0, 4, 1], [0, 7, 8, 0], [0, 0, 3, 0]])
    probabilities = np.array([0.9, 0.8, 0.7, 0.6, 0.35, 0.35])
    assert chosen_spans(spans, probabilities, may_nest=True).spans.tolist() == spans[[0, 3, 1, 4]].tolist()
    assert chosen_spans(spans, probabilities, may_nest=False).spans.tolist() == spans[[0, 4]].tolist()
    assert unit_marginals(spans[4:5], probabilities[4:5], (1, 8, 3))[0, 7] == pytest.approx([0.65, 0.35, 0])


def test_the_span_head_learns_a_nest_and_two_labels_on_one_extent(tiny, write, tmp_path):
    rows = [document("甲乙丙丁" + rest, SPANS).to_dict() for rest in LONG[4:]]
    path = write("\n".join(map(json.dumps, rows)), "train.jsonl")
    data = "data=files", f"data.train={path}", f"data.dev={path}"
    run = nerlab.train(
        *tiny("bilstm_crf", "head=span", "optim.batch_size=2", "trainer.max_epochs=12"),
        *data,
        f"run_dir={tmp_path}/run",
    )
    [found] = nerlab.load(nerlab.export(run, tmp_path / "out")).predict("甲乙丙丁午")
    assert {span.key for span in found.entities} == set(SPANS)
    with pytest.raises(nerlab.NerlabError, match="head=span"):
        nerlab.export(run, tmp_path / "onnx", "onnx")


@pytest.mark.parametrize("head", HEADS)
def test_every_head_scores_alike_in_training_and_saved_and_starts_any_other(head, trained, sample, tmp_path):
    run = trained("lattice_lstm", f"head={head}", "optim.batch_size=8")
    assert run.metrics["dev"]["f1"] == pytest.approx(run.metrics["history"][-1]["dev_f1"]) and run.metrics["dev"]["f1"]
    tagger = nerlab.load(run, unsure_to=trained("lattice_lstm"), unsure_share=0)
    assert (
        tagger.spec.calibration and tagger.predict(sample)[0].entities == nerlab.load(run).predict(sample)[0].entities
    )
    other = [*HEADS][[*HEADS].index(head) - 1]
    assert nerlab.train(f"init_from={run.path}", f"head={other}", "trainer.max_epochs=1", f"run_dir={tmp_path}")


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        (["head=spam"], "span"),
        (["head=span", "+head_settings.longst=3"], "longest"),
        (["head=softmax", "model=hmm"], "neural"),
    ],
)
def test_what_a_head_cannot_do_is_refused_before_training(overrides, cause, tmp_path):
    with pytest.raises(nerlab.NerlabError, match=cause):
        nerlab.train(*overrides, f"run_dir={tmp_path}/run")
    assert not (tmp_path / "run").exists()
