"""Real pyspark, with two executors in processes of their own. It listens on loopback alone, with no web page."""

import os
import shutil
import signal
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import nerlab
from nerlab.cli.predict_tables import _for_spark
from nerlab.tables import spark as on_spark

pytest.importorskip("pyspark")
if not (shutil.which("java") or os.environ.get("JAVA_HOME")):
    pytest.skip("Spark needs Java, which is absent", allow_module_level=True)


@pytest.fixture(scope="module")
def posts(sample, tmp_path_factory):
    folder = tmp_path_factory.mktemp("posts")
    texts = [None, *(document.text for document in sample)]
    for part in range(4):
        ids = range(part * len(texts), (part + 1) * len(texts))
        pq.write_table(pa.table({"id": list(ids), "title": texts}), folder / f"{part}.parquet")
    return folder


def test_every_row_comes_out_once_though_an_executor_is_killed(posts, trained, cli, tmp_path, monkeypatch):
    """The first task to arrive kills its own executor. Each worker notes what it has imported."""
    run = trained("bilstm_crf")
    marks = tmp_path / "marks"
    marks.mkdir()
    with_entities = on_spark.with_entities

    def sabotage(batches):
        import sys

        import psutil

        for batch in batches:
            (Path(marks) / f"torch={'torch' in sys.modules}").touch()
            try:
                (Path(marks) / "killed").mkdir()
            except FileExistsError:
                yield batch
            else:
                executor = next(parent for parent in psutil.Process().parents() if parent.name() == "java")
                assert "CoarseGrainedExecutorBackend" in " ".join(executor.cmdline())
                os.kill(executor.pid, signal.SIGKILL)

    def sabotaged(*arguments):
        frame = with_entities(*arguments)
        return frame.mapInArrow(sabotage, frame.schema)

    monkeypatch.setattr(on_spark, "with_entities", sabotaged)
    monkeypatch.chdir(tmp_path)
    cli("predict", run.path, posts, "--text-field", "title", "-o", "out", "--spark", "local-cluster[2,1,1024]")
    found = pq.read_table(tmp_path / "out").sort_by("id")
    tagger = nerlab.load(run)
    tagger.recogniser.warm_up()
    wanted = tagger.predict_table(pq.read_table(posts).sort_by("id"), "title")
    assert {path.name for path in marks.iterdir()} == {"killed", "torch=False"}
    assert found.to_pylist() == wanted.to_pylist()


@pytest.mark.parametrize("address", ["hdfs:///tagged", "hdfs://host:8020/tagged", "s3a://bucket/tagged"])
def test_an_address_reaches_spark_as_it_was_typed(address):
    assert _for_spark(address) == address
