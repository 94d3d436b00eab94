"""The plot of F1 against the number of labelled sentences: python -m benchmarks.curves PLOT.png RUN_FOLDER...

A line joins the runs whose folders' names start alike, up to the first hyphen. Seeds are averaged.
"""

import statistics
import sys
from collections import defaultdict
from pathlib import Path

from matplotlib.figure import Figure

from nerlab.training.folder import METRICS, read_record


def _curves(folders: list[Path]) -> dict[str, dict[int, float]]:
    scores: dict[str, dict[int, list[float]]] = defaultdict(lambda: defaultdict(list))
    for folder in folders:
        metrics = read_record(folder / METRICS)
        scores[folder.name.partition("-")[0]][metrics["labelled"]].append(100 * metrics["test"]["f1"])
    return {
        name: {size: statistics.mean(by_size[size]) for size in sorted(by_size)} for name, by_size in scores.items()
    }


def main(plot: str, *folders: str) -> None:
    curves = _curves(list(map(Path, folders)))
    sizes = sorted({size for curve in curves.values() for size in curve})
    print(
        "| labelled sentences | " + " | ".join(f"{size:,}" for size in sizes) + " |\n|---" + "|---" * len(sizes) + "|"
    )
    figure = Figure((7, 3.8), layout="constrained")
    axes = figure.subplots()
    ranked = sorted(curves.items(), key=lambda item: -item[1][sizes[0]])
    for marker, (name, curve) in zip("osD^vP*X", ranked, strict=False):
        axes.plot(list(curve), list(curve.values()), marker=marker, label=name)
        print(f"| `{name}` | " + " | ".join(f"{curve[size]:.1f}" if size in curve else "" for size in sizes) + " |")
    axes.set(xscale="log", xlabel="labelled sentences", ylabel="test F1", ylim=(0, 100))
    axes.set_xticks(sizes, [f"{size:,}" for size in sizes])
    axes.minorticks_off()
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right center", frameon=False)
    figure.savefig(plot, dpi=110)


if __name__ == "__main__":
    main(*sys.argv[1:])
