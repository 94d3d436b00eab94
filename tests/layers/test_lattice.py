import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from torch.testing import assert_close

from nerlab import LatticeLSTM
from nerlab.kernels.packing import share_out
from nerlab.layers.lstm import BiLSTM
from nerlab.ops.lattice import naive

every_path = pytest.mark.parametrize("backend", ["auto", "portable", "triton"])
# For what Triton's interpreter is too slow for:
compiled_paths = pytest.mark.parametrize("backend", ["auto", "portable"])


def naive_batch(layer, x, lengths, words, edges):
    directions = len(layer.char_weight)
    out, shares = x.new_zeros(*x.shape[:2], directions, layer.hidden_size), x.new_zeros(directions, len(edges))
    for b, n in enumerate(lengths.tolist()):
        of_sentence = [k for k, row in enumerate(edges[:, 0].tolist()) if row == b]
        ahead = [naive.Word(int(edges[k, 1]), int(edges[k, 2]) - 1, words[k]) for k in of_sentence]
        mirrored = [naive.Word(n - 1 - last, n - 1 - first, embedding) for first, last, embedding in ahead]
        for d, (order, found) in enumerate(
            [(torch.arange(n), ahead), (torch.arange(n).flip(0), mirrored)][:directions]
        ):
            out[b, order, d], alphas = naive.lattice(x[b, order], found, *(p[d] for p in layer.parameters()))
            shares[d, of_sentence] = shares.new_tensor([alpha.detach().mean() for alpha in alphas])
    return out.flatten(2), shares


def problem(lengths, density, hidden=5, dtype=torch.float64, **options):
    layer = LatticeLSTM(3, 4, hidden, **options).to(dtype)
    every = [(b, s, e) for b, n in enumerate(lengths) for s in range(n) for e in range(s + 2, n + 1)]
    edges = torch.tensor(every, dtype=torch.long).view(-1, 3)[torch.randperm(len(every))[: int(len(every) * density)]]
    x = torch.randn(len(lengths), max(lengths) + 1, 3, dtype=dtype) * 2
    x[torch.arange(x.shape[1]) >= torch.tensor(lengths)[:, None]] = torch.nan  # padding must not leak
    words = torch.randn(len(edges), 4, dtype=dtype) * 2
    return layer, x.requires_grad_(), torch.tensor(lengths), words.requires_grad_(), edges


def lattices(longest, sentences):
    return given(
        lengths=st.lists(st.integers(0, longest), min_size=1, max_size=sentences).filter(any),
        density=st.sampled_from([0, 0.2, 1]),
        hidden=st.sampled_from([1, 5, 16, 37]),
        dtype=st.sampled_from([torch.float32, torch.float64]),
        bidirectional=st.booleans(),
    )


@compiled_paths
@lattices(longest=6, sentences=16)
def test_outputs_and_gradients_equal_the_naive_version(backend, lengths, density, hidden, dtype, bidirectional):
    assert_equals_naive(backend, lengths, density, hidden, dtype, bidirectional)


@pytest.mark.interpreted
@settings(max_examples=30)  # the interpreter takes a second for a dozen words
@lattices(longest=4, sentences=2)
def test_tritons_outputs_and_gradients_equal_the_naive_version(lengths, density, hidden, dtype, bidirectional):
    assert_equals_naive("triton", lengths, density, hidden, dtype, bidirectional)


def assert_equals_naive(backend, lengths, density, hidden, dtype, bidirectional):
    torch.manual_seed(sum(lengths))
    layer, x, lengths, words, edges = problem(
        lengths, density, hidden, dtype, bidirectional=bidirectional, backend=backend
    )
    actual, (expected, shares) = layer(x, lengths, words, edges), naive_batch(layer, x, lengths, words, edges)
    assert_close(actual, expected)
    with torch.no_grad():
        assert torch.equal(layer(x, lengths, words, edges), actual)
    assert_close(layer.word_weights(x, lengths, words, edges), shares)
    upstream, leaves = torch.randn_like(actual), [x, words, *layer.parameters()]
    assert_close(*(torch.autograd.grad(out, leaves, upstream, materialize_grads=True) for out in (actual, expected)))


@compiled_paths
def test_gradcheck(backend):
    torch.manual_seed(0)
    layer, x, lengths, words, edges = problem([4, 2], 0.6, hidden=2, backend=backend)
    leaves = [x.detach().nan_to_num().requires_grad_(), words, *layer.parameters()]
    assert torch.autograd.gradcheck(lambda x, words, *_: layer(x, lengths, words, edges), leaves)


@compiled_paths
def test_any_number_of_words_may_end_at_a_character(backend):
    torch.manual_seed(0)
    layer, x, lengths, _, _ = problem([120], 0, backend=backend)
    edges, words = torch.tensor([(0, start, 120) for start in range(119)]), torch.randn(119, 4).double()
    assert_close(layer(x, lengths, words, edges), naive_batch(layer, x, lengths, words, edges)[0])


@every_path
@pytest.mark.parametrize("shape", [(0, 4), (2, 0), (2, 4)])
def test_nothing_to_read(backend, shape):
    nothing = torch.zeros(shape[0]).long(), torch.zeros(0, 4), torch.zeros(0, 3).long()
    assert torch.equal(LatticeLSTM(3, 4, 5, backend=backend)(torch.ones(*shape, 3), *nothing), torch.zeros(*shape, 10))


@every_path
def test_bfloat16_autocast(backend):
    torch.manual_seed(0)
    layer, *arguments = problem([6, 3], 0.5, dtype=torch.float32, backend=backend)
    with torch.autocast("cpu", torch.bfloat16):
        out = layer(*arguments)
    out.sum().backward()
    assert_close(out, layer(*arguments), atol=0.03, rtol=0)
    assert all(parameter.grad.isfinite().all() for parameter in layer.parameters())


def test_runs_on_the_meta_device_so_never_reads_a_value():
    layer, x, lengths, words, edges = problem([6, 3], 0.5)
    layer.to("meta")(x.detach().to("meta"), lengths, words.detach().to("meta"), edges).sum().backward()
    assert layer.word_weight.grad.is_meta


@pytest.mark.parametrize("edge", [(0, 1, 2), (0, -1, 2), (1, 0, 4), (2, 0, 2), (-1, 0, 2), (0, 3, 1), (0, 0, -(2**63))])
def test_an_edge_outside_its_sentence_is_refused(edge):
    layer, x, lengths, _, _ = problem([6, 3], 0)
    with pytest.raises(ValueError, match="expected each edge"):
        layer(x, lengths, torch.zeros(1, 4), torch.tensor([edge]))


def test_wrong_sizes_are_named():
    layer, x, lengths, words, edges = problem([6, 3], 0.5)
    with pytest.raises(ValueError, match="lengths from 0 to 7, got 9"):
        layer(x, lengths + 3, words, edges)
    with pytest.raises(ValueError, match=r"word_size=4\], got \[9, 3\]"):
        layer(x, lengths, words[:, :3], edges)


@pytest.mark.parametrize("kind", ["lattice", "lstm"])
def test_any_number_of_threads_gives_the_same_and_so_does_folding(kind):
    torch.manual_seed(0)
    layer, x, lengths, words, edges = problem(torch.randint(0, 40, (32,)).tolist(), 0.03, dtype=torch.float32)
    x = x.detach().nan_to_num().round().requires_grad_()  # so that rows repeat, as look-ups do
    layer, given = (layer, (x, lengths, words, edges)) if kind == "lattice" else (BiLSTM(3, 5), (x, lengths))
    results, before = [], torch.get_num_threads()
    try:
        for threads in (1, 2, 3, 8):
            torch.set_num_threads(threads)
            states = layer(*given)
            with torch.no_grad():
                assert torch.equal(layer(*given), states)
            results.append((states, torch.autograd.grad(states.square().sum(), [x, *layer.parameters()])))
    finally:
        torch.set_num_threads(before)
    assert lengths.sum() > 500
    assert_close(results[1:], results[:1] * 3, atol=1e-4, rtol=1e-4)


@given(st.lists(st.integers(0, 200), min_size=1, max_size=64), st.integers(1, 8))
def test_shares_are_complete_and_differ_by_at_most_one_sentence(lengths, count):
    shares = share_out(np.array(lengths), count)
    sizes = [sum(lengths[n] for n in share) for share in shares]
    assert sorted(np.concatenate(shares)) == list(range(len(lengths))) and max(sizes) - min(sizes) <= max(lengths)
