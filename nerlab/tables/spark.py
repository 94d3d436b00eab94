"""Tagging a Spark DataFrame. Splitting, retries and committing are Spark's own work."""

import os
import pickle
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from nerlab.errors import NerlabError, require

_loaded: dict[str, Any] = {}  # in a worker, the latest tagger, by the name of its broadcast
_ON_ONE_MACHINE = {
    "spark.ui.enabled": "false",
    "spark.driver.host": "127.0.0.1",
    "spark.driver.bindAddress": "127.0.0.1",
}


def _tagger(name: str, broadcast: Any) -> Any:
    """Spark keeps a worker from task to task, so this loads once in each."""
    from pyspark import TaskContext

    if name not in _loaded:
        _loaded.clear()
        _loaded[name] = pickle.loads(broadcast.value)
        task = TaskContext.get()
        _loaded[name].use_threads(task.cpus() if task else 1)
        _loaded[name].recogniser.warm_up()  # so that a row's confidences round alike in whichever task it falls
    return _loaded[name]


def _tag(name: str, broadcast: Any, column: str, output: str, options: dict[str, Any], batches: Any) -> Iterator[Any]:
    tagger = _tagger(name, broadcast)
    for batch in batches:
        yield tagger.predict_table(batch, column, output, overwrite=True, **options)


def with_entities(frame: Any, tagger: Any, column: str, output: str, options: dict[str, Any]) -> Any:
    """A lazy DataFrame. The tagger travels as a broadcast, so the workers need none of its files."""
    from pyspark.sql import types
    from pyspark.sql.pandas.types import from_arrow_type

    added = types.StructField(output, from_arrow_type(tagger.predict_arrow([], **options).type))
    fields = {field.name: field for field in frame.schema.fields} | {output: added}
    if ".connect." in type(frame).__module__:
        remedy = "Use a classic session, or install nerlab on the workers and call predict_arrow in mapInArrow."
        raise NerlabError(f"Spark Connect cannot broadcast a tagger. {remedy}")
    broadcast = frame.sparkSession.sparkContext.broadcast(pickle.dumps(tagger))
    work = partial(_tag, uuid.uuid4().hex, broadcast, column, output, options)
    return frame.mapInArrow(work, types.StructType(list(fields.values())))


@contextmanager
def session(address: str) -> Iterator[Any]:
    """On one machine it listens on loopback alone, and its workers run this same Python."""
    builder = require("pyspark.sql", "spark").SparkSession.builder.master(address).appName("nerlab")
    if address.startswith("local"):
        os.environ.setdefault("SPARK_LOCAL_IP", "127.0.0.1")
        os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
        builder = builder.config(map=_ON_ONE_MACHINE)
    try:
        spark = builder.getOrCreate()
    except Exception as error:  # pyspark's errors and Java's have no common base
        raise NerlabError(
            f"Spark did not start ({cause_of(error)}). Check --spark, and that Java is installed."
        ) from None
    try:
        yield spark
    finally:
        spark.stop()


def cause_of(error: Exception) -> str:
    """The line that matters, of a trace from Java or from a worker."""
    lines = [line.strip() for line in str(error).splitlines() if line.strip()] or [type(error).__name__]
    causes = [line.partition("NerlabError: ")[2] for line in lines if "NerlabError: " in line]
    caused = [line for line in lines if line.startswith((": ", "Caused by"))]
    return (causes or caused or lines)[0].removeprefix(": ")[:300]
