"""Train a model. For example: nerlab train model=lattice_lstm data=files data.train=train.txt"""

import argparse
import shlex
import sys
from pathlib import Path

from nerlab.cli.options import add_code
from nerlab.errors import NerlabError, Place
from nerlab.scoring.tables import show_scores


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
    split, epoch = "test" if result.metrics["test"] else "dev", result.metrics["best_epoch"]
    print(f"\nScores on {split}" + (f", at epoch {epoch}" if epoch else ""))
    show_scores(result.metrics[split], result.metrics["task"])
    if teacher := result.metrics.get("teacher"):
        for name, own in (("Teacher", teacher), ("Student", result.metrics)):
            print(
                f"{name}: F1 {100 * own[split]['f1']:.2f}, at {own['characters_per_second']:,.0f} characters a second"
            )
    if config.data.name == "sample":
        print("The sample is small and model-labelled, so these scores are not a result.")
    print(f"Tag text with: nerlab predict {shlex.quote(str(result.path))} --text TEXT")
    return 0


def run(options: argparse.Namespace) -> int:
    import yaml

    from nerlab.training.config import configure, search_path

    if options.config_dir and not options.config_dir.is_dir():
        raise NerlabError("there is no such folder. Check --config-dir.", Place(str(options.config_dir)))
    overrides = [*options.overrides, *([search_path(options.config_dir)] if options.config_dir else [])]
    if options.show:
        print(yaml.safe_dump(configure(overrides).settings, allow_unicode=True, sort_keys=False), end="")
        return 0
    return _sweep(overrides) if options.multirun else _train(overrides)
