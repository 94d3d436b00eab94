"""Time nerlab and its peers in turn, and print a Markdown table. A ratio above 1 means that nerlab is faster."""

import argparse
import logging
import warnings
from dataclasses import astuple

import torch

from benchmarks import classical, layers, operations, ready, scale, serving, step, tables, tagging, training
from nerlab.errors import NerlabError, log

_USUAL = [layers.crf, layers.lattice, operations.operations, step.step, training.epochs]
_USUAL += [ready.start, ready.ready, ready.limit, ready.onnx, tagging.tagging, tagging.formats, tagging.nested]
_USUAL += [tables.arrow, serving.serving]
_USUAL += [classical.feature_crf, classical.segmenting, classical.hmm]
GROUPS = {group.__name__: group for group in (*_USUAL, tables.parquet, scale.scale, scale.large)}


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
    parser.add_argument(
        "groups", nargs="*", metavar="GROUP", help=f"{', '.join(GROUPS)}; by default all but the last three"
    )
    parser.add_argument("--threads", type=int, default=torch.get_num_threads(), help="for both sides")
    options = parser.parse_args()
    if unknown := set(options.groups) - set(GROUPS):
        parser.error(f"there is no group {unknown.pop()}")
    log.setLevel(logging.ERROR)
    warnings.simplefilter("ignore")
    torch.set_flush_denormal(True)
    torch.set_num_threads(options.threads)
    gpu = torch.cuda.get_device_name() if torch.cuda.is_available() else "no GPU, so no CUDA rows"
    print(f"torch {torch.__version__}, {options.threads} threads, {torch.backends.cpu.get_cpu_capability()}, {gpu}\n")
    print("| work | peer | nerlab | peer's | ratio: median (range) |\n|---|---|---|---|---|")
    for name in options.groups or [group.__name__ for group in _USUAL]:
        try:
            for row in GROUPS[name]():
                print(f"| {' | '.join(astuple(row))} |", flush=True)
        except NerlabError as error:  # a corpus that is absent
            print(f"| {name} | | not run: {error} | | |")


if __name__ == "__main__":
    main()
