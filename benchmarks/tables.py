"""Tables: `predict_arrow` against `predict`, Parquet at two sizes, and Spark against one process."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.context import SCRATCH, news_model, news_texts
from benchmarks.timing import Row, duration, ratio_row
from benchmarks.turns import Side, environment, in_turns

_GROUP = 50_000  # rows
_FILES = 10


def arrow() -> Iterator[Row]:
    model = news_model("experiment=fast")
    texts = news_texts()["short titles"]
    for threads in (1, 2):
        with Side("ours_arrow", model, threads) as ours, Side("ours", model, threads) as theirs:
            pairs = list(zip(*in_turns([ours, theirs], texts), strict=True))
            assert ours.spans(texts) == theirs.spans(texts)
        yield ratio_row(f"predict_arrow, experiment=fast, short titles, threads: {threads}", "predict", pairs)


def _table(rows: int) -> Path:
    """A folder of Parquet files, whose rows are the short titles over and over."""
    folder = SCRATCH / f"rows-{rows}"
    folder.mkdir(exist_ok=True)
    titles = pa.array(news_texts()["short titles"])
    for part in range(_FILES):
        ids = range(part, rows, _FILES)
        table = pa.table({"id": pa.array(ids), "text": titles.take([row % len(titles) for row in ids])})
        pq.write_table(table, folder / f"{part}.parquet", row_group_size=_GROUP)
    return folder


def _job(rows: int, output: str, *options: str) -> tuple[float, float]:
    """The seconds and the peak megabytes of one `nerlab predict`."""
    paths = [str(news_model("experiment=fast")), str(_table(rows)), "-o", str(SCRATCH / output)]
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, "-m", "nerlab", "predict", *paths, *options], env=environment(1))
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    assert status == 0 and pq.read_table(SCRATCH / output, columns=["id"]).num_rows == rows
    return seconds, usage.ru_maxrss / 1024


def parquet() -> Iterator[Row]:
    small, large = (_job(rows, f"{rows}.parquet", "--threads", "1") for rows in (500_000, 5_000_000))
    sides = (f"{duration(seconds)}, {memory:,.0f} MB" for seconds, memory in (large, small))
    growth = f"{large[0] / small[0]:.1f}× the time, {large[1] / small[1]:.2f}× the memory"
    yield Row("Parquet to Parquet, 5 million short titles, one thread", "500,000", next(sides), next(sides), growth)
    on_spark, _ = _job(5_000_000, "spark", "--spark", "local-cluster[2,1,1024]")
    yield ratio_row("the same on Spark, two executors of one core", "one process", [(on_spark, large[0])])
