"""Train a model. For example: nerlab train model=lattice_lstm data=files data.train=train.txt"""

import argparse
import shlex
import sys
from pathlib import Path
from typing import Any

from nerlab.cli.options import add_code
from nerlab.errors import Location, NerlabError
from nerlab.scoring.tables import show_scores

_FEW = 1000  # labelled sentences


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("overrides", nargs="*", metavar="KEY=VALUE", help="model=, scheme=, data=, seed=, run_dir=, …")
    parser.add_argument("-m", "--multirun", action="store_true", help="sweep over values, as in seed=1,2,3")
    parser.add_argument("--config-dir", type=Path, metavar="DIR", help="your own configs, such as DIR/data/mine.yaml")
    parser.add_argument("--show", action="store_true", help="print the settings, and do not train")
    add_code(parser)


def _sweep(overrides: list[str]) -> int:
    from nerlab.cli.compare import show
    from nerlab.training.comparing import compare
    from nerlab.training.sweeping import sweep

    show(comparison := compare([sweep(overrides)]))
    return int(bool(comparison["failed"]))


def _show_results(metrics: dict[str, Any]) -> None:
    split = next(name for name in ("test", "dev", "agreement") if metrics.get(name))
    title = "Agreement with the teacher, on held-out text" if split == "agreement" else f"Scores on {split}"
    print(f"\n{title}" + (f", at epoch {metrics['best_epoch']}" if metrics["best_epoch"] else ""))
    show_scores(metrics[split], metrics["task"])
    if not metrics.get("teacher"):
        return
    for name, model in (("Teacher", metrics["teacher"]), ("Student", metrics)):
        figures = []
        if split != "agreement" and model[split]:
            figures.append(f"F1 {100 * model[split]['f1']:.2f}")
        if model["characters_per_second"]:
            figures.append(f"{model['characters_per_second']:,.0f} characters a second")
        if figures:
            print(f"{name}: {', at '.join(figures)}")


def _advice(config: Any, metrics: dict[str, Any]) -> str | None:
    """Where labels are few, what would help most."""
    labelled = metrics.get("labelled", 0)
    if metrics["task"] != "ner" or not 0 < labelled < _FEW or config.data.name == "sample":
        return None
    if config.data.unlabelled or config.data.silver:
        return f"With {labelled:,} labelled sentences, more of them would help most: `nerlab select` picks which."
    return f"With {labelled:,} labelled sentences, raw text would help most: experiment=accurate data.unlabelled=FILE."


def _train(overrides: list[str]) -> int:
    from nerlab.training.config import configure

    config = configure(overrides)  # a mistake is reported before the wait for torch
    from nerlab.training import run as training
    from nerlab.training.distributed import ProcessGroup

    if ProcessGroup.detect().rank:  # rank 0 speaks for the job
        try:
            training.run(config)
        except NerlabError as error:
            if not error.shared:
                print(f"error in rank {ProcessGroup.detect().rank}: {error}", file=sys.stderr)
            return error.status
        return 0
    result = training.run(config)
    _show_results(result.metrics)
    if advice := _advice(config, result.metrics):
        print(advice)
    if config.data.name == "sample":
        print("The sample is small and model-labelled, so these scores are not a result.")
    print(f"Tag text with: nerlab predict {shlex.quote(str(result.path))} --text TEXT")
    return 0


def run(options: argparse.Namespace) -> int:
    import yaml

    from nerlab.training.config import configure, search_path

    if options.config_dir and not options.config_dir.is_dir():
        raise NerlabError("there is no such folder. Check --config-dir.", Location(str(options.config_dir)))
    overrides = [*options.overrides, *([search_path(options.config_dir)] if options.config_dir else [])]
    if options.show:
        print(yaml.safe_dump(configure(overrides).shown(), allow_unicode=True, sort_keys=False), end="")
        return 0
    return _sweep(overrides) if options.multirun else _train(overrides)
