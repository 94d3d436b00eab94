"""Train a model. For example: nerlab train model=lattice_lstm data=files data.train=train.txt"""

import argparse
import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nerlab.cli.options import add_code
from nerlab.errors import Location, NerlabError, NoData, printable
from nerlab.scoring.tables import show_scores

if TYPE_CHECKING:
    from nerlab.planning.request import Request

_FEW = 1000  # labelled sentences
_GOOD = 0.9  # dev F1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("overrides", nargs="*", metavar="KEY=VALUE", help="model=, scheme=, data=, seed=, run_dir=, …")
    parser.add_argument("-m", "--multirun", action="store_true", help="sweep over values, as in seed=1,2,3")
    parser.add_argument("--config-dir", type=Path, metavar="DIR", help="your own configs, such as DIR/data/mine.yaml")
    parser.add_argument("--config-name", "-cn", metavar="FILE", help="start from a run's config.yaml, or from your own")
    parser.add_argument("--show", action="store_true", help="read the data, and print what would run, and why")
    parser.add_argument("--cfg", "-c", choices=["job"], help="print the composed config, as any Hydra program does")
    add_code(parser)


def _sweep(overrides: list[str], config: str | None) -> int:
    from nerlab.cli.compare import show
    from nerlab.training.comparing import compare
    from nerlab.training.sweeping import sweep

    show(comparison := compare([sweep(overrides, config)]))
    return int(bool(comparison["failed"]))


def _show_results(metrics: dict[str, Any]) -> None:
    split = next(name for name in ("test", "dev", "agreement") if metrics.get(name))
    title = "Agreement with the teacher, on held-out text" if split == "agreement" else f"Scores on {split}"
    if split == "dev" and metrics.get("dev_is_train"):
        title = "Training score, since dev is the training text"
    print(f"\n{title}" + (f", at epoch {metrics['best_epoch']}" if metrics["best_epoch"] else ""))
    show_scores(metrics[split], metrics["task"])
    for name, scores in metrics.get("tests", {}).items():
        print(printable(f"F1 on {name} alone: {100 * scores['f1']:.2f}"))
    if old := metrics.get("old_model"):
        print(f"Agreement with the old model on the other labels: {100 * old['agreement']:.2f} ({old['gold']:,} spans)")
    if metrics.get("teacher"):
        _show_teacher(metrics, split)


def _show_teacher(metrics: dict[str, Any], split: str) -> None:
    for name, model in (("Teacher", metrics["teacher"]), ("Student", metrics)):
        figures = []
        if split != "agreement" and model[split]:
            figures.append(f"F1 {100 * model[split]['f1']:.2f}")
        if model["characters_per_second"]:
            figures.append(f"{model['characters_per_second']:,.0f} characters a second")
        if figures:
            print(f"{name}: {', at '.join(figures)}")


def _advice(request: "Request", metrics: dict[str, Any]) -> str | None:
    """Return advice for a small model that has learnt poorly from few labels alone. docs/results.md shows the gain."""
    labelled = metrics.get("labelled", 0)
    if metrics["task"] != "ner" or not 0 < labelled < _FEW or request.data.name == "sample":
        return None
    has_help = request.data.unlabelled or request.data.silver or request.values["init_from"] or request.recipe
    if has_help or not metrics.get("dev") or metrics["dev"]["f1"] >= _GOOD:
        return None
    ways = "For Chinese, try experiment=pretrained. For another language, try experiment=accurate."
    return f"This model learnt from only {labelled:,} sentences, with nothing pretrained. {ways}"


def _train(request: "Request") -> int:
    from nerlab.training import run as training
    from nerlab.training.distributed import ProcessGroup

    if ProcessGroup.detect().rank:  # rank 0 speaks for the job
        try:
            training.run(request)
        except NerlabError as error:
            if not error.shared:
                print(f"error in rank {ProcessGroup.detect().rank}: {error}", file=sys.stderr)
            return error.status
        return 0
    result = training.run(request)
    _show_results(result.metrics)
    if advice := _advice(request, result.metrics):
        print(advice)
    if request.data.name == "sample":
        print("The sample is small and model-labelled, so these scores are not a result.")
    print(f"Tag text with: nerlab predict {shlex.quote(str(result.path))} --text TEXT")
    return 0


def _show(request: "Request") -> None:
    """Where there is no data to read, the rules stand in place of their values."""
    from nerlab.planning.plan import check, fitted_to_model
    from nerlab.planning.showing import shown
    from nerlab.training.distributed import ProcessGroup
    from nerlab.training.job import planned

    check(request)
    try:
        job, _ = planned(request, ProcessGroup())
    except NoData as error:
        request = fitted_to_model(request)
        print(
            f"# The data cannot be read, so the rules are not yet followed: {' '.join(printable(str(error)).split())}"
        )
        print(shown(request.values, request.origins, spaced=False))
    else:
        print(shown(job.plan.values, job.plan.origins, job.splits.spaced))


def run(options: argparse.Namespace) -> int:
    import yaml

    from nerlab.planning.compose import compose
    from nerlab.planning.overrides import search_path
    from nerlab.planning.request import nested

    if options.config_dir and not options.config_dir.is_dir():
        raise NerlabError("there is no such folder. Check --config-dir.", Location(str(options.config_dir)))
    overrides = [*options.overrides, *([search_path(options.config_dir)] if options.config_dir else [])]
    if options.multirun and not (options.show or options.cfg):
        return _sweep(overrides, options.config_name)
    request = compose(overrides, config=options.config_name)  # a mistake is reported before the wait for torch
    if options.cfg:
        print(yaml.safe_dump(nested(request.values), allow_unicode=True, sort_keys=False), end="")
    elif options.show:
        _show(request)
    else:
        return _train(request)
    return 0
