"""The CRF layer: parameters, constraints, and checks of its inputs."""

from collections.abc import Iterable, Sequence

import numpy as np
import torch
from torch import Tensor, nn

from nerlab.corpus.text.schemes import Scheme
from nerlab.features.tags import TagSet
from nerlab.layers.checks import check_tensor
from nerlab.layers.constants import Constant
from nerlab.ops import crf as ops
from nerlab.ops.backends import Backend, check_backend, full_precision
from nerlab.ops.crf import portable


class CRF(nn.Module):
    """A linear-chain conditional random field.

    Emissions are [batch, time, tags]. A mask [batch, time] may have any pattern: the positions where it is false are
    skipped, whatever their emissions and tags hold, and a row with none left has the empty path, with score 0.
    Results are float32, or float64 for float64 emissions.

    Fused kernels do the work on a CPU and on CUDA; `backend="portable"` keeps to plain torch, as other devices do.

    Args:
        num_tags: how many tags there are. `for_scheme` counts them for you, and forbids illegal moves.
        backend: "auto", "portable" or "triton".

    Example:
        crf = nerlab.CRF(5)
        emissions = torch.randn(2, 7, 5)
        tags, scores = crf.decode(emissions)
        loss = -crf.log_likelihood(emissions, tags).mean()
    """

    def __init__(self, num_tags: int, *, backend: Backend = "auto") -> None:
        super().__init__()
        if num_tags < 1:
            raise ValueError(f"expected at least one tag, got num_tags={num_tags}")
        check_backend(backend)
        self.num_tags = num_tags
        self.backend = backend
        self.tag_set: TagSet | None = None
        self.start_transitions = nn.Parameter(torch.empty(num_tags))
        self.end_transitions = nn.Parameter(torch.empty(num_tags))
        self.transitions = nn.Parameter(torch.empty(num_tags, num_tags))
        self._penalties = Constant(np.zeros((num_tags + 2, num_tags)))
        self.reset_parameters()

    @classmethod
    def for_scheme(
        cls, scheme: str, labels: Iterable[str], *, outside: bool = True, backend: Backend = "auto"
    ) -> "CRF":
        """A CRF that gives no probability to the paths that the scheme forbids. `tags` names its tag ids.

        Without `outside` there is no O tag, as in word segmentation.
        """
        tag_set = TagSet(Scheme(scheme, labels, outside))
        crf = cls(len(tag_set.names), backend=backend)
        crf.tag_set = tag_set
        crf._penalties = Constant(np.where(tag_set.legal, 0, -np.inf))
        return crf

    @property
    def tags(self) -> list[str] | None:
        """The name of each tag id, for a CRF made by `for_scheme`."""
        return None if self.tag_set is None else list(self.tag_set.names)

    def reset_parameters(self) -> None:
        for parameter in self.parameters():
            nn.init.uniform_(parameter, -0.1, 0.1)

    def extra_repr(self) -> str:
        return f"num_tags={self.num_tags}"

    def forward(self, emissions: Tensor, tags: Tensor, mask: Tensor | None = None, reduction: str = "sum") -> Tensor:
        """The log-likelihood, reduced as pytorch-crf does: "none", "sum", "mean" or "token_mean"."""
        if reduction not in ("none", "sum", "mean", "token_mean"):
            raise ValueError(f"expected reduction to be 'none', 'sum', 'mean' or 'token_mean', got {reduction!r}")
        values = self.log_likelihood(emissions, tags, mask)
        if reduction == "token_mean":
            return values.sum() / (max(tags.numel(), 1) if mask is None else mask.count_nonzero().clamp_min(1))
        return values if reduction == "none" else values.sum() if reduction == "sum" else values.mean()

    def log_likelihood(self, emissions: Tensor, tags: Tensor, mask: Tensor | None = None) -> Tensor:
        """log P(tags) as [batch], for tag ids [batch, time]; −∞ for a forbidden path."""
        scores, mask = self._checked(emissions, mask)
        check_tensor("tags", tags, "integer", scores.device, batch=emissions.shape[0], time=emissions.shape[1])
        return ops.log_likelihood(scores, mask, _with_time(tags.long()), self.backend, *self._parts())

    def partial_log_likelihood(self, emissions: Tensor, allowed: Tensor, mask: Tensor | None = None) -> Tensor:
        """log P(every tag is an allowed one) as [batch], for `allowed` [batch, time, tags]."""
        scores, mask, moves = self._prepare(emissions, mask)
        batch, time, tags = emissions.shape
        check_tensor("allowed", allowed, "boolean or integer", scores.device, batch=batch, time=time, tags=tags)
        both = torch.cat([scores.where(_with_time(allowed.bool()), -torch.inf), scores])
        part, whole = ops.log_partition(both, mask.repeat(2, 1), moves, None, self.backend).view(2, batch)
        return (part - whole.where(whole != -torch.inf, 0)).to(scores.dtype)

    def log_partition(self, emissions: Tensor, mask: Tensor | None = None) -> Tensor:
        """log Σ exp(score) over all paths, as [batch]."""
        scores, mask, moves = self._prepare(emissions, mask)
        return ops.log_partition(scores, mask, moves, None, self.backend).to(scores.dtype)

    def decode(self, emissions: Tensor, mask: Tensor | None = None) -> tuple[Tensor, Tensor]:
        """The best path [batch, time], with −1 where masked, and its score [batch]."""
        paths, scores = ops.decode(*self._checked(emissions, mask), self.backend, *self._parts())
        return paths if emissions.shape[1] else paths[:, :0], scores

    def top_k(self, emissions: Tensor, k: int, mask: Tensor | None = None) -> tuple[Tensor, Tensor]:
        """The k best paths [batch, k, time] and their scores [batch, k], best first.

        Where a sentence has fewer than k paths, the rest have tags of −1 and a score of −∞.
        """
        _check_count("k", k)
        paths, scores = portable.top_k(*self._prepare(emissions, mask), k)
        return paths.where(scores[..., None] != -torch.inf, -1)[..., : emissions.shape[1]], scores

    def sample(
        self, emissions: Tensor, count: int = 1, mask: Tensor | None = None, generator: torch.Generator | None = None
    ) -> Tensor:
        """Independent draws from the distribution over paths: [batch, count, time], with −1 where masked."""
        _check_count("count", count)
        with torch.no_grad():
            paths = portable.Posterior(*self._prepare(emissions, mask)).sample(count, generator)
        return paths[..., : emissions.shape[1]]

    def marginals(self, emissions: Tensor, mask: Tensor | None = None) -> Tensor:
        """P(tag at position) as [batch, time, tags], 0 where masked. Faster under `torch.no_grad()`."""
        scores, mask, moves = self._prepare(emissions, mask)
        if not (scores.requires_grad or moves.requires_grad):
            return ops.alphas_and_marginals(scores, mask, moves, self.backend)[1][:, : emissions.shape[1]]
        with full_precision(scores.device):
            return portable.Posterior(scores, mask, moves).marginals()[:, : emissions.shape[1]]

    def pair_marginals(self, emissions: Tensor, mask: Tensor | None = None) -> Tensor:
        """P(tag i at the unmasked position before t, tag j at t) as [batch, time, i, j]; 0 where there is no pair."""
        prepared = self._prepare(emissions, mask)
        with full_precision(emissions.device):
            return portable.Posterior(*prepared).pair_marginals()[:, : emissions.shape[1]]

    def entropy(self, emissions: Tensor, mask: Tensor | None = None) -> Tensor:
        """The entropy of the distribution over paths, in nats, as [batch]."""
        prepared = self._prepare(emissions, mask)
        with full_precision(emissions.device):
            return portable.Posterior(*prepared).entropy()

    def span_probability(
        self, emissions: Tensor, spans: Sequence[tuple[int, int, int, str]], mask: Tensor | None = None
    ) -> Tensor:
        """For each (row, start, end, label): the total probability of the paths that hold exactly that span.

        The span covers the unmasked positions from `start` up to, but not including, `end`. Needs `for_scheme`.
        """
        if self.tag_set is None:
            raise ValueError("spans need a tag scheme: make this CRF with CRF.for_scheme(scheme, labels)")
        with torch.no_grad():
            scores, mask, moves = self._prepare(emissions, mask)
        labels = self.tag_set.scheme.labels
        kept = mask.cpu().numpy()
        before = np.pad(kept.cumsum(1), ((0, 0), (1, 0)))  # unmasked positions before each one
        table = np.zeros((len(spans), 4), np.int64)
        for index, (row, start, end, label) in enumerate(spans):
            if label not in labels:
                raise ValueError(f"expected a label among {list(labels)}, got {label!r}")
            if not (0 <= row < len(kept) and 0 <= start < end <= kept.shape[1] and kept[row, start:end].any()):
                raise ValueError(f"expected a span over unmasked positions of {list(kept.shape)}, got {spans[index]}")
            table[index] = row, before[row, start], before[row, end], labels.index(label)
        chain = scores, *ops.alphas_and_marginals(scores, mask, moves, self.backend), moves
        found = self.tag_set.probabilities(table, *(tensor.detach().cpu().numpy() for tensor in chain), kept)
        return torch.from_numpy(found).to(scores)

    @property
    def penalties(self) -> Tensor:
        """[tags + 2, tags]: −∞ for the transitions that the scheme forbids, and 0 for the others."""
        return self._penalties.on(self.transitions.device)

    def moves(self) -> Tensor:
        """The transition matrix [tags + 2, tags], whose last rows are the start and end scores; −∞ where forbidden."""
        return ops.joined(*self._parts())

    def _parts(self) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        transitions = self.transitions
        return transitions, self.start_transitions, self.end_transitions, self._penalties.on(transitions.device)

    def _prepare(self, emissions: Tensor, mask: Tensor | None) -> tuple[Tensor, Tensor, Tensor]:
        scores, mask = self._checked(emissions, mask)
        return scores, mask, self.moves().to(scores.dtype)

    def _checked(self, emissions: Tensor, mask: Tensor | None) -> tuple[Tensor, Tensor]:
        device = self.transitions.device
        check_tensor("emissions", emissions, "floating", device, batch=None, time=None, tags=self.num_tags)
        batch, time, _ = emissions.shape
        if mask is None:
            mask = torch.ones(batch, time, dtype=torch.bool, device=device)
        check_tensor("mask", mask, "boolean or integer", device, batch=batch, time=time)
        scores = emissions if emissions.dtype in (torch.float32, torch.float64) else emissions.float()
        return _with_time(scores), _with_time(mask if mask.dtype is torch.bool else mask.bool())


def _with_time(values: Tensor) -> Tensor:
    """A batch of no positions gets one of zeros, which is masked, so that no recursion needs a special case."""
    return values if values.shape[1] else nn.functional.pad(values, (0, 0) * (values.dim() - 2) + (0, 1))


def _check_count(name: str, count: int) -> None:
    if not isinstance(count, int) or count < 1:
        raise ValueError(f"expected {name} to be a whole number of at least 1, got {count!r}")
