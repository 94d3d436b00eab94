"""Starting from a trained model, whose vocabularies and labels the new data may extend."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from nerlab.errors import NerlabError
from nerlab.features.nests import Nests
from nerlab.features.spec import ModelSpec
from nerlab.features.vocabulary import UNSEEN
from nerlab.models.abilities import HEADS
from nerlab.models.embedders.tables import Table
from nerlab.models.network import Network
from nerlab.models.registry import head_kind, own_settings
from nerlab.settings import plain

_HANDICAP = 2.0  # a new tag starts with the score of O, less this


def refuse_changes(known: ModelSpec, given: dict[str, Any]) -> None:
    """Refuse a value, other than None, for anything that the trained model has decided otherwise."""
    decided = known.settings | {"model": known.model, "scheme": known.scheme.name}
    for key, value in given.items():
        if key not in own_settings(known) and value is not None and key in decided and plain(value) != decided[key]:
            raise NerlabError(f"init_from decides {key}, which is {decided[key]}, not {value}. Leave it out.")


class _Rows(NamedTuple):
    """The rows of a head's weight that the new model keeps: where they were, and where they are."""

    old: Tensor
    new: Tensor

    @classmethod
    def of(cls, old: Sequence[Any], new: Sequence[Any]) -> "_Rows":
        shared = [name for name in old if name in new]
        return cls(*(torch.tensor([names.index(name) for name in shared], dtype=torch.long) for names in (old, new)))


def _inner_tags(spec: ModelSpec) -> list[Any]:
    """What each tag of the inner chain means, in terms that do not depend on the other labels."""
    labels = spec.scheme.labels
    tag_set = Nests(labels).tag_set
    meanings: list[Any] = ["O"] * len(tag_set.names)
    for (number, opens, closes), tag in np.ndenumerate(tag_set.inside):
        meanings[tag] = (labels[number % len(labels)], number // len(labels), opens, closes)
    return meanings


def _inner_rows(old: ModelSpec, new: ModelSpec) -> dict[str, _Rows]:
    """Those of the inner chain's places and tags."""
    places = ([(label, place) for label in spec.scheme.labels for place in range(4)] for spec in (old, new))
    return {"places": _Rows.of(*places), "linear": _Rows.of(_inner_tags(old), _inner_tags(new))}


def _carry_tags(name: str, old: Tensor, parameter: Tensor, tags: _Rows, counts: tuple[int, int]) -> None:
    """A weight of the outer chain. `counts` are the numbers of tags, before and now."""
    if name == "head.crf.transitions":
        parameter[tags.new[:, None], tags.new] = old[tags.old[:, None], tags.old]
    elif name.startswith("head.ngrams."):  # [string, offset × tag], in which what is new stays at zero
        scores = old.unflatten(1, (-1, counts[0]))[..., tags.old]
        parameter.unflatten(1, (-1, counts[1]))[: len(old), :, tags.new] = scores
    else:
        parameter[tags.new] = old[tags.old]


def _carry_table(old: Tensor, parameter: Tensor) -> None:
    """A new string starts as the unknown one, which it was until now."""
    if parameter.shape == old.shape:
        parameter.copy_(old)
    else:
        parameter[: len(old)] = old
        parameter[len(old) :] = old[UNSEEN]


def _carry_head(known: ModelSpec, weights: dict[str, Tensor], model: Network) -> None:
    """nerlab's own heads share their scores of tags. Any other weight is kept if its head and labels are the same."""
    before = list(known.scheme.tags)
    after = list(model.spec.scheme.tags)
    tags = _Rows.of(before, after)
    shares_tags = known.head in HEADS and model.spec.head in HEADS
    is_same = known.head == model.spec.head
    inner = _inner_rows(known, model.spec) if is_same and head_kind(known.head).has_inner_chain else {}
    if shares_tags:
        usual = before.index("O") if "O" in before else int(weights["head.linear.bias"].argmax())
        model.head.linear.weight[:] = weights["head.linear.weight"][usual]
        model.head.linear.bias[:] = weights["head.linear.bias"][usual] - _HANDICAP
    for name, parameter in model.head.state_dict(prefix="head.").items():
        if (old := weights.get(name)) is None:
            continue
        if shares_tags and name.startswith(("head.crf.", "head.linear.", "head.ngrams.")):
            _carry_tags(name, old, parameter, tags, (len(before), len(after)))
        elif inner and (rows := inner.get(name.split(".")[2])):
            parameter[rows.new] = old[rows.old]
        elif is_same and (inner or before == after) and parameter.shape == old.shape:
            parameter.copy_(old)


@torch.no_grad()
def carry_over(known: ModelSpec, weights: dict[str, Tensor], model: Network) -> None:
    """Fill a new model with a trained one's weights, so that at first it predicts much as before."""
    projections = {f"{name}.projection" for name, module in model.named_modules() if isinstance(module, Table)}
    for name, parameter in model.state_dict().items():
        if name in projections:  # vectors that are new count for nothing at first
            parameter.zero_()
            if name in weights:
                parameter[: len(weights[name])] = weights[name]
        elif name in weights and not name.startswith("head."):
            _carry_table(weights[name], parameter)
    _carry_head(known, weights, model)
