from itertools import pairwise, product

import numpy as np
import pytest
import torch
from hmmlearn.hmm import CategoricalHMM
from numpy.testing import assert_allclose

from nerlab import HMM
from nerlab.ops.second_order import pair_viterbi

EXAMPLE = [0.2, 0.4, 0.4], [[0.5, 0.2, 0.3], [0.3, 0.5, 0.2], [0.2, 0.3, 0.5]], [[0.5, 0.5], [0.4, 0.6], [0.7, 0.3]]


def random_hmm(seed, states=3, symbols=4):
    draw = np.random.default_rng(seed).dirichlet
    return HMM(draw(np.ones(states)), draw(np.ones(states), states), draw(np.ones(symbols), states))


def peer(model, **options):
    other = CategoricalHMM(len(model.start), init_params="", n_features=model.emissions.shape[1], **options)
    other.startprob_, other.transmat_ = model.start.numpy().copy(), model.transitions.numpy().copy()
    other.emissionprob_ = model.emissions.numpy().copy()
    return other


def test_the_worked_example():
    model, seen = HMM(*EXAMPLE), [[0, 1, 0]]
    assert_allclose(model.forward(seen)[0, 2].exp(), [0.04187, 0.035512, 0.052836])
    assert_allclose(model.log_likelihood(seen).exp(), [0.130218])
    path, score = model.viterbi(seen)
    assert path.tolist() == [[2, 2, 2]] and float(score.exp()) == pytest.approx(0.0147)


def test_a_ragged_batch_against_enumeration():
    model, batch = random_hmm(0), [[1], [0, 3, 3, 2], [2, 1]]
    joint = (model.forward(batch) + model.backward(batch)).exp()
    for row, seen in enumerate(batch):
        paths = np.array(list(product(range(3), repeat=len(seen))))
        p = (model.start[paths[:, 0]] * model.transitions[paths[:, :-1], paths[:, 1:]].prod(1)).numpy()
        p = p * model.emissions.numpy()[paths, seen].prod(1)
        wanted = np.einsum("p,ptk->tk", p, np.eye(3)[paths])
        assert_allclose(joint[row, : len(seen)], wanted)
        assert_allclose(model.posteriors(batch)[row, : len(seen)], wanted / p.sum())
        assert model.viterbi(batch)[0][row, : len(seen)].tolist() == paths[p.argmax()].tolist()


def test_100000_steps_against_hmmlearn():
    model = random_hmm(1)
    seen = model.sample(1, 100_000, seed=0)[0]
    score, posteriors = peer(model).score_samples(seen.numpy().T)
    assert_allclose(model.log_likelihood(seen), [score])
    assert_allclose(model.posteriors(seen)[0], posteriors, atol=1e-6)
    assert_allclose((model.forward(seen) + model.backward(seen)).logsumexp(2), score)
    assert_allclose(model.viterbi(seen)[1], [peer(model).decode(seen.numpy().T)[0]])


def test_baum_welch_takes_hmmlearns_steps_and_never_loses_likelihood():
    seen, model = random_hmm(2).sample(20, 30, seed=0)[0], random_hmm(3)
    other = peer(model, n_iter=8, tol=0).fit(seen.numpy().reshape(-1, 1), [30] * 20)
    history = model.baum_welch(seen, 8, tolerance=0)
    assert all(later >= earlier for earlier, later in pairwise(history))
    assert_allclose(model.transitions, other.transmat_, atol=1e-8)
    assert_allclose(model.emissions, other.emissionprob_, atol=1e-8)


def test_counting_and_baum_welch_recover_a_model_from_its_samples():
    truth = HMM([0.5, 0.5], [[0.9, 0.1], [0.2, 0.8]], [[0.8, 0.15, 0.05], [0.1, 0.2, 0.7]])
    seen, states = truth.sample(200, 100, seed=0)
    learnt = random_hmm(4, 2, 3)
    learnt.baum_welch(seen, 300, tolerance=1e-8)
    for model in (HMM.fit(seen, states, 2, 3), learnt):
        order = model.emissions[:, 2].argsort()
        assert_allclose(model.emissions[order], truth.emissions, atol=0.03)
        assert_allclose(model.transitions[order][:, order], truth.transitions, atol=0.03)


@pytest.mark.parametrize("seen", [[[0, 2]], [0, 1], [[0, -1, 0]], torch.zeros(1, 2)])
def test_wrong_observations_are_refused(seen):
    with pytest.raises(ValueError, match="expected observations"):
        HMM(*EXAMPLE).viterbi(seen)


@pytest.mark.parametrize("length", [1, 2, 5])
def test_second_order_viterbi_against_enumeration(length):
    random, size = np.random.default_rng(length), 3
    first, second = random.random((length, size)).astype(np.float32), random.random((length, size + 1, size))
    transitions, path = np.log(random.random((size + 1,) * 3)), np.empty(length, np.int64)

    def score(tags):
        p = [size, size, *tags, size]
        moves = sum(transitions[p[t], p[t + 1], p[t + 2]] for t in range(length + 1))
        return moves + sum(np.log(first[t, tag] + second[t, p[t + 1], tag]) for t, tag in enumerate(tags))

    tables = first, np.arange(length + 1) * second[0].size, np.argwhere(second >= 0)[:, 1:].copy(), second.ravel()
    room = np.empty((4, 4)), np.empty((4, 4)), np.zeros((length + 1, 4, 4), np.int16)
    found = pair_viterbi(np.arange(length, dtype=np.int32), *tables, transitions, np.inf, *room, path)
    assert tuple(path) == max(product(range(size), repeat=length), key=score)
    assert found == pytest.approx(score(path))
