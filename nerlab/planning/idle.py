"""Settings that have no effect beside the others. A plan does not show them, and a user who gives one is refused."""

from typing import Any

from nerlab.errors import NerlabError
from nerlab.models.registry import CLASSICAL
from nerlab.planning.plan import Plan
from nerlab.planning.request import GIVEN


def has_transformer(values: dict[str, Any]) -> bool:
    return bool(values.get("model.transformer") or values.get("model.encoder"))


def idle_keys(values: dict[str, Any]) -> dict[str, str]:
    """Return each dotted key that has no effect beside these values, with what it needs."""
    needs = {
        "model.transformer_size model.freeze optim.encoder_lr": (has_transformer(values), "model.transformer=NAME"),
        "optim.hinted_units optim.hints_first": (values["optim.hints"], "optim.hints"),
        "optim.fine_tuning optim.fine_tuning_head old_labels": (values["init_from"], "init_from=MODEL"),
        "optim.gold_share model.discover_words": (
            values["data.unlabelled"] or values["data.silver"],
            "data.unlabelled=FILE or data.silver=FILE",
        ),
    }
    idle = {key: need for keys, (is_met, need) in needs.items() if not is_met for key in keys.split()}
    if values["model.name"] in CLASSICAL:
        idle |= {key: "a neural model" for key in values if key.startswith("optim.")}
    return idle


def refuse_idle(plan: Plan) -> None:
    """Raise NerlabError for an idle setting that the user has given, unless its value only turns it off."""
    values = plan.values
    for key, need in idle_keys(values).items():
        if values.get(key) and plan.origins[key] == GIVEN:
            raise NerlabError(f"{key} has no effect without {need}. Give that too, or leave {key} out.")
