"""The table and the plot of accuracy against speed: python -m benchmarks.summary PLOT.png SWEEP_FOLDER..."""

import statistics
import sys
from functools import partial
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

import nerlab
from benchmarks.context import prepared
from benchmarks.timing import seconds
from nerlab.cli.compare import mean_and_deviation
from nerlab.training.comparing import compare
from nerlab.training.folder import CONFIG, read_record

CORPORA = {"resume": "Resume", "weibo": "Weibo", "uner_zh": "UNER zh"}
Rows = dict[str, dict[str, Any]]  # a model's rows of `compare`, by corpus


def _models(folders: list[Path]) -> dict[str, Rows]:
    """A sweep of one model goes by its folder's name."""
    models: dict[str, Rows] = {}
    for folder in folders:
        for row in compare([folder])["rows"]:
            corpus = read_record(Path(row["runs"][0], CONFIG))["data"]["name"]
            models.setdefault(row["settings"].get("model", folder.name), {})[corpus] = row
    return dict(sorted(models.items(), key=lambda item: -item[1]["weibo"]["test_f1"]["mean"]))


def _speeds(runs: dict[str, str]) -> dict[str, float]:
    """Characters a second, from Resume's raw test text to spans, on one thread. The models take turns."""
    texts = [document.text for document in prepared("experiment=benchmark", "model=bilstm_crf")[0].test]
    works = {name: partial(nerlab.load(run, threads=1).predict, texts) for name, run in runs.items()}
    times = {name: [seconds(work)] for name, work in works.items()}
    for name in [name for name in works if times[name][0] < 10] * 15:
        times[name].append(seconds(works[name]))
    return {name: sum(map(len, texts)) / statistics.median(own) for name, own in times.items()}


def _plot(models: dict[str, Rows], speeds: dict[str, float], path: str) -> None:
    figure = Figure((10, 3.4), layout="constrained")
    for axes, (corpus, title) in zip(figure.subplots(1, 3, sharex=True), CORPORA.items(), strict=True):
        for n, (name, rows) in enumerate(models.items()):
            if corpus in rows:
                mean, deviation = (100 * (value or 0) for value in rows[corpus]["test_f1"].values())
                axes.errorbar(speeds[name], mean, deviation, color=f"C{n}", fmt="osD^vP*X"[n % 8], label=name)
        axes.set(title=title, xscale="log")
        axes.grid(alpha=0.3)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.supxlabel("characters tagged a second, on one thread", size="medium")
    figure.supylabel("test F1", size="medium")
    figure.savefig(path, dpi=110)


def main(plot: str, *folders: str) -> None:
    models = _models(list(map(Path, folders)))
    speeds = _speeds({name: rows["resume"]["runs"][0] for name, rows in models.items()})
    print(f"| model | {' | '.join(CORPORA.values())} | training on Resume | characters a second |\n" + "|---" * 6 + "|")
    for name, rows in models.items():
        scores = " | ".join(mean_and_deviation(rows.get(corpus, {}).get("test_f1")) for corpus in CORPORA)
        print(f"| `{name}` | {scores} | {rows['resume']['seconds']:,.1f} s | {speeds[name]:,.0f} |")
    _plot({name: rows for name, rows in models.items() if rows["resume"]["test_f1"]["mean"] > 0.9}, speeds, plot)


if __name__ == "__main__":
    main(*sys.argv[1:])
