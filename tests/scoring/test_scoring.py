from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from seqeval.metrics import f1_score, precision_score, recall_score

from nerlab import Document, Span
from nerlab.corpus.text.schemes import Scheme
from nerlab.scoring.analysis import analyse, confusions
from nerlab.scoring.counts import Counts
from nerlab.scoring.seqeval_report import seqeval_scores
from nerlab.scoring.significance import interval, paired_test

tags = st.sampled_from(["O", "B-A", "I-A", "B-B", "I-B"])


@given(st.lists(st.lists(st.tuples(tags, tags), min_size=1, max_size=8), min_size=1, max_size=5))
def test_counts_agree_with_seqeval_and_add_up(sentences):
    gold, predicted = ([[pair[side] for pair in sentence] for sentence in sentences] for side in (0, 1))
    pairs = [(set(Scheme("bio").decode(a)), set(Scheme("bio").decode(b))) for a, b in zip(gold, predicted, strict=True)]
    for scores in (
        Counts.of(pairs).scores(),
        (Counts.of(pairs[:1]) + Counts.of(pairs[1:])).scores(),
        seqeval_scores(pairs),
    ):
        for name, oracle in (("precision", precision_score), ("recall", recall_score), ("f1", f1_score)):
            assert scores[name] == pytest.approx(oracle(gold, predicted, zero_division=0))


def test_errors_by_kind_and_recall_by_familiarity():
    gold = {(0, 2, "A"), (3, 5, "A"), (6, 8, "A"), (9, 10, "B")}
    predicted = {(0, 2, "A"), (3, 5, "B"), (6, 7, "A"), (7, 8, "A"), (11, 12, "B")}
    scores = analyse(*([Document("abcdefghijkl", [Span(*k) for k in keys])] for keys in (gold, predicted)), {"ab", "j"})
    assert scores["errors"] == {"wrong_type": 1, "wrong_boundary": 1, "missed": 1, "spurious": 1}
    assert (scores["seen"], scores["unseen"]) == ({"recall": 0.5, "gold": 2}, {"recall": 0, "gold": 2})
    wanted = {("A", "A"): 1, ("A", "B"): 1, ("A", None): 1, ("B", None): 1, (None, "A"): 2, (None, "B"): 1}
    assert confusions([(gold, predicted)]) == wanted


def system(hits):
    return [({(0, 1, "A")}, {(0, 1, "A" if hit else "B")}) for hit in hits]


def test_the_interval_is_that_of_a_proportion():
    assert interval(system([1] * 800 + [0] * 200)) == pytest.approx([0.8 - 0.0248, 0.8 + 0.0248], abs=0.002)


def test_the_paired_test_agrees_with_enumerating_every_swap():
    first, second = np.array([0, 0, 0, 0, 0, 0, 1, 1, 1]), np.array([1, 1, 1, 1, 1, 1, 0, 1, 1])
    exact = np.mean([abs((second - first) @ signs) >= 5 for signs in product([1, -1], repeat=9)])
    found = paired_test(system(first), system(second))
    assert (found["difference"], found["p_value"]) == pytest.approx((5 / 9, exact), abs=0.01)
    assert paired_test(system(first), system(first))["p_value"] == 1
