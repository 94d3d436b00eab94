import itertools
import subprocess
import sys

import pytest
import torch
import torchcrf
from hypothesis import given
from hypothesis import strategies as st
from torch.testing import assert_close
from torch.utils._python_dispatch import TorchDispatchMode

from nerlab import CRF
from nerlab.corpus.text.schemes import SCHEMES, Scheme

every_path = pytest.mark.parametrize("backend", ["auto", "portable", "triton"])
# For what Triton's interpreter is too slow for:
compiled_paths = pytest.mark.parametrize("backend", ["auto", "portable"])


def randomised(crf, scale=1.0):
    with torch.no_grad():
        for parameter in crf.parameters():
            parameter.normal_(0, scale)
    return crf


@st.composite
def problems(draw, schemes=(None, *SCHEMES)):
    """A tiny float64 batch with any mask, junk where it is masked, and scores from mild to extreme."""
    torch.manual_seed(draw(st.integers(0, 10_000)))
    scheme, scale = draw(st.sampled_from(schemes)), draw(st.sampled_from([1, 1, 30, 1000]))
    labels = ["A"] if scheme == "bmewo_plus" else ["A", "B"]
    crf = randomised((CRF.for_scheme(scheme, labels) if scheme else CRF(draw(st.integers(1, 4)))).double(), scale)
    time = draw(st.integers(0, 3 if crf.num_tags > 5 else 4))
    mask = torch.rand(2, time) < draw(st.sampled_from([0.6, 1]))
    emissions = torch.randn(2, time, crf.num_tags, dtype=torch.float64) * scale
    emissions[..., 1:][torch.rand(2, time, crf.num_tags - 1) < 0.1 * (scheme != "bmewo_plus")] = -torch.inf
    emissions[~mask] = draw(st.sampled_from([torch.nan, torch.inf, -torch.inf, 7]))
    return crf, emissions, mask


def enumerate_paths(crf, emissions, mask):
    """Every path of one sentence with a finite score, as ([paths, time] with -1 where masked, [paths])."""
    kept = mask.nonzero()[:, 0]
    short = torch.tensor(list(itertools.product(range(crf.num_tags), repeat=len(kept))), dtype=torch.long)
    if crf.tags:
        names = [[None, *(crf.tags[tag] for tag in path), None] for path in short.tolist()]
        short = short[[all(itertools.starmap(crf.tag_set.scheme.allows, itertools.pairwise(n))) for n in names]]
    scores = emissions[kept, short].sum(1) + crf.transitions[short[:, :-1], short[:, 1:]].sum(1)
    scores = scores + crf.start_transitions[short[:, :1]].sum(1) + crf.end_transitions[short[:, -1:]].sum(1)
    paths = torch.full((len(short), len(mask)), -1)
    paths[:, kept] = short
    return paths[scores.isfinite()], scores[scores.isfinite()]


def gradients(value, crf, emissions):
    return torch.autograd.grad(value, [emissions, *crf.parameters()], materialize_grads=True, retain_graph=True)


@every_path
@given(problems())
def test_likelihood_partition_and_their_gradients_match_enumeration(backend, problem):
    crf, emissions, mask = problem
    crf.backend = backend
    emissions.requires_grad_()
    enumerated = [enumerate_paths(crf, *row) for row in zip(emissions, mask, strict=True)]
    partition = torch.stack([scores.logsumexp(0) for _, scores in enumerated])
    tags = torch.stack([paths[len(paths) // 2] for paths, _ in enumerated]).masked_fill(~mask, -100)
    likelihood = torch.stack([scores[len(scores) // 2] for _, scores in enumerated]) - partition
    allowed = torch.rand(emissions.shape) < 0.6
    allowed |= torch.arange(crf.num_tags) == tags[..., None]
    fits = [
        (allowed[b, torch.arange(mask.shape[1]), paths] | ~mask[b]).all(1) for b, (paths, _) in enumerate(enumerated)
    ]
    partial = torch.stack([scores[fit].logsumexp(0) for (_, scores), fit in zip(enumerated, fits, strict=True)])
    weights = torch.tensor([0.5, -2.0], dtype=torch.float64)
    for actual, expected in [
        (crf.log_partition(emissions, mask), partition),
        (crf.log_likelihood(emissions, tags, mask), likelihood),
        (crf.partial_log_likelihood(emissions, allowed, mask), partial - partition),
    ]:
        assert_close(actual, expected)
        assert_close(gradients(actual @ weights, crf, emissions), gradients(expected @ weights, crf, emissions))


@every_path
@given(problems())
@torch.no_grad()
def test_paths_marginals_and_entropy_match_enumeration(backend, problem):
    crf, emissions, mask = problem
    crf.backend = backend
    best, best_scores = crf.decode(emissions, mask)
    top, top_scores = crf.top_k(emissions, 5, mask)
    for b in range(2):
        paths, scores = enumerate_paths(crf, emissions[b], mask[b])
        order, probability = scores.argsort(descending=True)[:5], scores.softmax(0)
        assert_close((best[b], best_scores[b]), (paths[order[0]], scores[order[0]]))
        assert_close((top[b, : len(order)], top_scores[b, : len(order)]), (paths[order], scores[order]))
        assert (top[b, len(order) :] == -1).all() and (top_scores[b, len(order) :] == -torch.inf).all()
        hot = (paths[..., None] == torch.arange(crf.num_tags)).double()
        assert_close(crf.marginals(emissions, mask)[b], torch.einsum("p,ptk->tk", probability, hot))
        pairs = torch.zeros(mask.shape[1], crf.num_tags, crf.num_tags, dtype=torch.float64)
        for s, t in itertools.pairwise(mask[b].nonzero()[:, 0]):
            pairs[t] = torch.einsum("p,pi,pj->ij", probability, hot[:, s], hot[:, t])
        assert_close(crf.pair_marginals(emissions, mask)[b], pairs)
        assert_close(crf.entropy(emissions, mask)[b], torch.special.entr(probability).sum())


@every_path
@given(problems(SCHEMES))
@torch.no_grad()
def test_span_probability_matches_enumeration(backend, problem):
    crf, emissions, mask = problem
    crf.backend = backend
    scheme, expected = crf.tag_set.scheme, {}
    for b in range(2):
        kept = mask[b].nonzero()[:, 0].tolist()
        for (s, e), label in itertools.product(itertools.combinations_with_replacement(kept, 2), scheme.labels):
            expected[b, s, e + 1, label] = 0.0
        paths, scores = enumerate_paths(crf, emissions[b], mask[b])
        for path, probability in zip(paths[:, kept].tolist(), scores.softmax(0).tolist(), strict=True):
            for s, e, label in scheme.decode(crf.tags[tag] for tag in path):
                expected[b, kept[s], kept[e - 1] + 1, label] += probability
    actual = crf.span_probability(emissions, list(expected), mask)
    assert actual.tolist() == pytest.approx(list(expected.values()), abs=1e-9)


def test_samples_follow_the_distribution():
    torch.manual_seed(0)
    crf, emissions = randomised(CRF.for_scheme("bio", ["A"])), torch.randn(2, 4, 3)
    mask = torch.tensor([[1, 1, 1, 1], [0, 1, 0, 1]]).bool()
    drawn = crf.sample(emissions, 20_000, mask, torch.Generator().manual_seed(0))
    for b in range(2):
        paths, scores = enumerate_paths(crf, emissions[b], mask[b])
        share = (drawn[b, :, None] == paths).all(2).float().mean(0)
        assert share.sum() == pytest.approx(1)
        assert_close(share, scores.softmax(0).detach(), atol=0.012, rtol=0)


@compiled_paths
@pytest.mark.parametrize("method", ["log_likelihood", "log_partition", "marginals", "pair_marginals", "entropy"])
def test_gradcheck(backend, method):
    torch.manual_seed(0)
    crf = randomised(CRF.for_scheme("bio", ["A"], backend=backend).double())
    mask = torch.tensor([[1, 1, 1, 1], [0, 1, 0, 1], [0, 0, 0, 0]]).bool()
    tags = [torch.tensor([[1, 2, 0, 1], [9, 1, 9, 2], [9, 9, 9, 9]])] * (method == "log_likelihood")
    emissions = torch.randn(3, 4, 3, dtype=torch.float64, requires_grad=True)
    assert torch.autograd.gradcheck(lambda e, *_: getattr(crf, method)(e, *tags, mask), [emissions, *crf.parameters()])


@every_path
@pytest.mark.parametrize(("batch", "time", "size"), [(5, 20, 7), (3, 9, 32), (16, 40, 81)])
def test_agrees_with_pytorch_crf_and_loads_its_weights(backend, batch, time, size):
    torch.manual_seed(0)
    batch, time = (2, 4) if backend == "triton" else (batch, time)
    peer, crf = randomised(torchcrf.CRF(size, batch_first=True)), CRF(size, backend=backend)
    crf.load_state_dict(peer.state_dict())
    emissions, tags = torch.randn(batch, time, size, requires_grad=True), torch.randint(size, (batch, time))
    mask = torch.arange(time) < torch.randint(1, time + 1, (batch, 1))
    for reduction in ("none", "sum", "mean", "token_mean"):
        assert_close(crf(emissions, tags, mask, reduction), peer(emissions, tags, mask, reduction))
    ours, theirs = (gradients(layer(emissions, tags, mask), layer, emissions) for layer in (crf, peer))
    assert_close(ours, theirs, atol=2e-4, rtol=1e-4)
    paths = crf.decode(emissions, mask)[0]
    assert [path[path >= 0].tolist() for path in paths] == peer.decode(emissions, mask)


@compiled_paths
@pytest.mark.parametrize("transition_scale", [1, 200])
@pytest.mark.parametrize("gold", ["random", "best"])
def test_float32_is_accurate_on_long_sentences_with_large_scores(backend, transition_scale, gold):
    torch.manual_seed(0)
    crf = randomised(CRF(17, backend=backend), transition_scale)
    reference = torchcrf.CRF(17, batch_first=True).double()
    reference.load_state_dict(crf.state_dict())
    emissions = (torch.randn(2, 1000, 17) * 200).requires_grad_()
    precise = emissions.detach().double().requires_grad_()
    tags = torch.randint(17, (2, 1000)) if gold == "random" else crf.decode(emissions)[0]
    ours, theirs = crf.log_likelihood(emissions, tags), reference(precise, tags, reduction="none")
    for actual, expected in zip(
        [ours, *gradients(ours.sum(), crf, emissions)],
        [theirs, *gradients(theirs.sum(), reference, precise)],
        strict=True,
    ):
        assert (actual - expected).abs().max() <= 1e-3 * max(1, expected.abs().max())


@every_path
def test_forbidden_and_impossible_paths_have_no_likelihood(backend):
    crf = CRF.for_scheme("bio", ["A"], backend=backend)
    assert crf.tags == Scheme("bio", ["A"]).tags == ["O", "B-A", "I-A"]
    emissions = torch.zeros(2, 2, 3)
    emissions[1, 0, :2] = -torch.inf  # leaves only I-A, which cannot come first
    emissions.requires_grad_()
    likelihood = crf.log_likelihood(emissions, torch.tensor([[0, 2], [2, 2]]))
    assert likelihood.tolist() == [-torch.inf, -torch.inf]
    assert crf.log_partition(emissions)[1] == -torch.inf
    assert all(gradient.isfinite().all() for gradient in gradients(likelihood.sum(), crf, emissions))


@every_path
def test_a_nan_emission_shows_in_its_own_sentence_only(backend):
    crf, emissions = CRF(3, backend=backend), torch.zeros(2, 4, 3)
    emissions[0, 1, 1] = torch.nan
    assert crf.log_partition(emissions).isnan().tolist() == [True, False]
    assert crf.decode(emissions)[0].max() < 3


@every_path
def test_an_empty_batch(backend):
    crf, emissions = CRF(3, backend=backend), torch.zeros(0, 4, 3)
    assert crf.log_likelihood(emissions, torch.zeros(0, 4).long()).shape == (0,)
    assert crf.decode(emissions)[0].shape == (0, 4)


@every_path
def test_computes_in_float32_under_autocast(backend):
    crf, emissions, tags = CRF(5, backend=backend), torch.randn(2, 30, 5).bfloat16(), torch.randint(5, (2, 30))

    def results(emissions):
        likelihood = crf.log_likelihood(emissions, tags)
        gradient = torch.autograd.grad(likelihood.sum(), crf.transitions)
        return likelihood, gradient, crf.marginals(emissions), crf.entropy(emissions), crf.decode(emissions)

    expected = results(emissions.float())
    with torch.autocast("cpu", torch.bfloat16):
        assert_close(results(emissions), expected, atol=0, rtol=0)


def test_runs_on_the_meta_device_so_never_reads_a_value():
    crf = CRF.for_scheme("bioes", ["A"]).to("meta")
    emissions = torch.empty(2, 6, 5, device="meta", requires_grad=True)
    mask = torch.empty(2, 6, dtype=torch.bool, device="meta")
    crf(emissions, mask.long(), mask).backward()
    results = [emissions.grad, crf.marginals(emissions, mask), crf.entropy(emissions, mask)]
    results += [*crf.decode(emissions, mask), *crf.top_k(emissions, 3, mask), crf.sample(emissions, 2, mask)]
    assert all(result.is_meta for result in results)


def test_the_portable_path_takes_under_half_the_operations_of_pytorch_crf():
    class Counter(TorchDispatchMode):
        count = 0

        def __torch_dispatch__(self, function, types, args=(), kwargs=None):
            self.count += 1
            return function(*args, **(kwargs or {}))

    def operations(layer, time):
        emissions, tags = torch.randn(2, time, 5, requires_grad=True), torch.randint(5, (2, time))
        with Counter() as counter:
            layer(emissions, tags).backward()
        return counter.count

    layers = CRF(5, backend="portable"), torchcrf.CRF(5, batch_first=True)
    ours, theirs = (operations(layer, 30) - operations(layer, 10) for layer in layers)
    assert 0 < ours <= theirs / 2


@every_path
@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"emissions": torch.zeros(2, 3, 5)}, ValueError, r"\[batch, time, tags=4\], got \[2, 3, 5\]"),
        ({"emissions": torch.zeros(3, 4)}, ValueError, r"got \[3, 4\]"),
        ({"emissions": torch.zeros(2, 3, 4).long()}, TypeError, "floating type, got torch.int64"),
        ({"emissions": [[0.0]]}, TypeError, "a tensor, got list"),
        ({"tags": torch.zeros(2, 3)}, TypeError, "integer type, got torch.float32"),
        ({"tags": torch.zeros(3, 2).long()}, ValueError, r"\[batch=2, time=3\], got \[3, 2\]"),
        ({"tags": torch.full((2, 3), 4)}, ValueError, r"from 0 to 3, got 4 at \[0, 0\]"),
        ({"tags": torch.full((2, 3), -100)}, ValueError, "got -100"),
        ({"mask": torch.ones(2, 4).bool()}, ValueError, r"time=3\], got \[2, 4\]"),
        ({"mask": torch.ones(2, 3, device="meta").bool()}, ValueError, "on cpu, got meta"),
    ],
)
def test_wrong_input_is_named(backend, change, error, message):
    arguments = {"emissions": torch.zeros(2, 3, 4), "tags": torch.zeros(2, 3).long(), "mask": None} | change
    with pytest.raises(error, match=message):
        CRF(4, backend=backend).log_likelihood(**arguments)


def test_importing_the_layers_loads_neither_lightning_nor_hydra():
    code = "import sys; from nerlab import CRF, LatticeLSTM; print({'pytorch_lightning', 'hydra'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"
