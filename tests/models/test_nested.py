import json
from itertools import combinations, product

import numpy as np
import pytest
import torch

import nerlab
from nerlab import Document, Span
from nerlab.features.nests import padded
from nerlab.inference.engines.on_torch import torch_engine
from nerlab.inference.tagging import windows

SPANS = [(a, b, label) for a, b in combinations(range(4), 2) for label in "AB"]


def crosses(nest):
    return any(a[0] < b[0] < a[1] < b[1] for a, b in product(nest, nest))


@pytest.fixture(scope="module")
def everything():
    """A random model, and the probability that it gives each legal nest over three characters."""
    torch.manual_seed(2)
    nests = [nest for size in range(13) for nest in combinations(SPANS, size) if not crosses(nest)]
    documents = [Document("甲乙丙", [Span(*key) for key in nest]) for nest in nests]
    data = nerlab.NERDataModule(train=documents, dev=documents, batch_size=len(nests), task="ner")
    plain = {"hidden_size": 4, "unknown_rate": 0, "class_vectors": None, "embedding_scale": 1}
    module = nerlab.BiLSTMCRF.from_data(data, head="nested", batch_units=10**6, **plain).eval()
    with torch.no_grad():
        for weight in module.model.head.parameters():
            weight.normal_(0, 0.5)
        module.model.head.linear.bias[0] = module.model.head.inner.linear.bias[0] = -3  # so that the best nest is deep
        arrays = data.encoded().batch(np.arange(len(nests)))
        arrays |= padded(inner := arrays.pop("inner"), np.bincount(inner[:, 0], minlength=len(nests)), 3)
        return module, dict(
            zip(map(frozenset, nests), (-module.loss(nerlab.Batch(arrays))).exp().tolist(), strict=True)
        )


def test_the_probabilities_of_all_legal_nests_sum_to_one(everything):
    assert sum(everything[1].values()) == pytest.approx(1, abs=1e-4)


def children(nest, parent):
    """The spans directly inside `parent`, or the outermost. Of two on one extent, the earlier label is outside."""

    def holds(a, b):
        return a is None or (a[0] <= b[0] and b[1] <= a[1] and (a[:2] != b[:2] or a[2] < b[2]))

    inside = [span for span in nest if holds(parent, span)]
    return frozenset(span for span in inside if not any(holds(other, span) for other in inside))


def test_each_depth_is_decoded_as_enumeration_has_it(everything):
    module, probabilities = everything
    [document] = nerlab.Tagger.of(torch_engine(module.model)).predict("甲乙丙")
    found = frozenset(span.key for span in document.entities)
    assert found - children(found, None)
    for parent in (None, *found):
        totals = {}
        for nest in (nest for nest in probabilities if parent is None or parent in nest):
            totals[children(nest, parent)] = totals.get(children(nest, parent), 0) + probabilities[nest]
        assert children(found, parent) == max(totals, key=totals.get)
    for span in (span for span in document.entities if span.key in children(found, None)):
        assert span.confidence == pytest.approx(
            sum(p for n, p in probabilities.items() if span.key in children(n, None)), abs=1e-4
        )


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    """Three depths, one label inside itself, two labels on one extent, and one pair that crosses."""
    rows = [
        {
            "text": f"{who}在{city}大学{unit}系。",
            "label": [[0, 2, "PER"], [0, 2, "NAME"], [3, 5, "LOC"], [3, 7, "ORG"], [3, 10, "ORG"]],
        }
        for who, city, unit in product(["林雨", "白云", "江山"], ["青石", "云溪", "白沙"], ["物理", "历史", "中文"])
    ]
    rows[0]["label"].append([9, 11, "LOC"])
    (path := tmp_path_factory.mktemp("nested") / "train.jsonl").write_text("\n".join(map(json.dumps, rows * 2)))
    return "data=files", f"data.train={path}", "optim.batch_size=4", "trainer.max_epochs=5"


@pytest.mark.parametrize("model", ["bilstm_crf", "lattice_lstm"])
def test_it_learns_nests_and_everything_downstream_holds_them(
    model, corpus, trained, cli, tmp_path, monkeypatch, capsys
):
    run = trained(model, *corpus, "head=nested")
    assert "cross another, left out" in capsys.readouterr().err
    assert run.metrics["dev"]["inner"]["recall"] > 0.9
    text = "江山在云溪大学物理系。"
    wanted = [(0, 2, "NAME"), (0, 2, "PER"), (3, 10, "ORG"), (3, 7, "ORG"), (3, 5, "LOC")]
    here, there = (
        nerlab.load(path).predict([text, "。"])[0].entities
        for path in (run, nerlab.export(run, tmp_path / "onnx", "onnx"))
    )
    assert [span.key for span in here] == [span.key for span in there] == wanted
    assert [span.confidence for span in there] == pytest.approx([span.confidence for span in here], abs=1e-3)
    assert "nested or overlapping" in cli("predict", run.path, "--text", text, "--to", "conll").err
    assert cli("predict", run.path, "--text", text, "--to", "html").out.count("<mark") >= 5
    assert cli("predict", run.path, "--text", text, "--to", "yedda").out.count("[@") == 5


def test_a_nest_stays_whole_between_windows():
    parts = [
        [Span(2, 9, "A"), Span(6, 8, "B")],
        [Span(4, 9, "A"), Span(6, 8, "B"), Span(10, 14, "A"), Span(11, 12, "B")],
    ]
    assert windows.stitch(parts, [0, 5]) == [*parts[0], *parts[1][2:]]


def test_a_flat_head_can_become_a_nested_one(corpus, trained, tmp_path):
    flat = trained("cnn_crf", *corpus, "head=crf")
    assert flat.metrics["dev"]["inner"]["recall"] == 0
    nested = nerlab.train(*corpus, f"init_from={flat.path}", "head=nested", "optim.lr=0.03", f"run_dir={tmp_path}/a")
    more = ["data.rename=LOC:CITY", "optim.lr=0.03", f"run_dir={tmp_path}/b"]
    assert nerlab.train(*corpus, f"init_from={nested.path}", *more).metrics["dev"]["inner"]["recall"] > 0.9
