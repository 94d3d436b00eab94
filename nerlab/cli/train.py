"""Train a model. For example: nerlab train model=lattice_lstm data=files data.train=train.txt"""

import argparse
import shlex
from dataclasses import asdict

from nerlab.scoring.tables import show_scores


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("overrides", nargs="*", metavar="KEY=VALUE", help="model=, scheme=, data=, seed=, run_dir=, …")
    parser.add_argument("--show", action="store_true", help="print the settings, and do not train")


def run(options: argparse.Namespace) -> None:
    import yaml

    from nerlab.training.config import configure

    config = configure(options.overrides)
    if options.show:
        print(yaml.safe_dump(asdict(config), allow_unicode=True, sort_keys=False), end="")
        return

    from nerlab.training import run as training

    result = training.run(config)
    split = "test" if result.metrics["test"] else "dev"
    print(f"\nScores on {split}, at epoch {result.metrics['best_epoch']}")
    show_scores(result.metrics[split], result.metrics["task"])
    if config.data.name == "sample":
        print("The sample is small and model-labelled, so these scores are not a result.")
    print(f"Tag text with: nerlab predict {shlex.quote(str(result.path))} --text TEXT")
