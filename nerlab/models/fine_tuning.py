"""Starting from a trained model, whose vocabularies and labels the new data may extend."""

from typing import Any

import torch
from torch import Tensor

from nerlab.errors import NerlabError
from nerlab.features.nests import Nests
from nerlab.features.spec import ModelSpec
from nerlab.features.vocabulary import UNSEEN
from nerlab.models.embedders.tables import Table
from nerlab.models.network import Network
from nerlab.settings import plain

_OWN_SETTINGS = ("dropout", "backend", "min_count")  # those that leave the architecture alone
_HANDICAP = 2.0  # a new tag starts with the score of O, less this


def own_settings(known: ModelSpec) -> tuple[str, ...]:
    """Those that may differ from the trained model's. It gains class vectors where a new model would have them."""
    has_no_need = known.settings.get("class_vectors") or known.featuriser.subwords
    return _OWN_SETTINGS if has_no_need else (*_OWN_SETTINGS, "class_vectors")


def inherited(known: ModelSpec, given: dict[str, Any]) -> dict[str, Any]:
    """The trained model's settings, with those of `given` that may change."""
    return known.settings | {key: given[key] for key in own_settings(known) if key in given}


def refuse_changes(known: ModelSpec, given: dict[str, Any]) -> None:
    """Refuse a value, other than None, for anything that the trained model has decided otherwise."""
    decided = known.settings | {"model": known.model, "scheme": known.scheme.name}
    for key, value in given.items():
        if key not in own_settings(known) and value is not None and key in decided and plain(value) != decided[key]:
            raise NerlabError(f"init_from decides {key}, which is {decided[key]}, not {value}. Leave it out.")


def _inner_rows(old: ModelSpec, new: ModelSpec) -> dict[str, Tensor]:
    """Where the inner chain's old places and tags now are."""
    labels = torch.tensor([new.scheme.labels.index(label) for label in old.scheme.labels])
    before, after = (Nests(spec.scheme.labels).tag_set for spec in (old, new))
    tags = torch.full((len(before.names),), after.ids["O"])
    tags[before.inside.ravel()] = torch.from_numpy(after.inside)[
        torch.cat([labels, labels + len(new.scheme.labels)])
    ].ravel()
    return {"places": (4 * labels[:, None] + torch.arange(4)).ravel(), "linear": tags}


@torch.no_grad()
def carry_over(known: ModelSpec, weights: dict[str, Tensor], model: Network) -> None:
    """A new string starts as the unknown one, which it was until now; so at first the model predicts much as before."""
    tags = torch.tensor([model.head.tag_set.ids[name] for name in known.scheme.tags])
    inner = _inner_rows(known, model.spec) if known.head == model.spec.head == "nested" else {}
    usual = int(weights["head.linear.bias"].argmax()) if "O" not in known.scheme.tags else known.scheme.tags.index("O")
    model.head.linear.weight[:] = weights["head.linear.weight"][usual]
    model.head.linear.bias[:] = weights["head.linear.bias"][usual] - _HANDICAP
    projections = {f"{name}.projection" for name, module in model.named_modules() if isinstance(module, Table)}
    for name, parameter in model.state_dict().items():
        if name in projections:  # vectors that are new count for nothing at first
            parameter.zero_()
        if (old := weights.get(name)) is None:  # those vectors, or a head that has changed
            continue
        if name in projections:
            parameter[: len(old)] = old
        elif name == "head.crf.transitions":
            parameter[tags[:, None], tags] = old
        elif name.startswith(("head.crf.", "head.linear.")):
            parameter[tags] = old
        elif name.startswith("head.ngrams."):  # [string, offset × tag], in which what is new stays at zero
            parameter.unflatten(1, (-1, model.head.crf.num_tags))[: len(old), :, tags] = old.unflatten(
                1, (-1, len(tags))
            )
        elif name.startswith("head.inner.") and name.split(".")[2] in inner:
            parameter[inner[name.split(".")[2]]] = old
        elif parameter.shape == old.shape:
            parameter.copy_(old)
        else:
            parameter[: len(old)] = old
            parameter[len(old) :] = old[UNSEEN]
