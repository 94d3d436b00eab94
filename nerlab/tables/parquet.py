"""Tagging Parquet into Parquet, a batch at a time, in such a way that a job which stops can go on."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from nerlab.corpus.files.arrow import arrow
from nerlab.corpus.files.parquet import ParquetFiles
from nerlab.errors import NerlabError, log
from nerlab.files import atomic_file, explained
from nerlab.progress import tracked
from nerlab.tables.kinds import Tag

_SPARK_SCHEMA = b"org.apache.spark.sql.parquet.row.metadata"  # Spark would take the old columns from this


def _entities(texts: Any, tag: Tag, path: Path) -> Any:
    """From the journal, or else into it."""
    pa = arrow()
    if path.exists():
        return pa.ipc.open_stream(path.read_bytes()).read_all().column(0)
    table = pa.table([tag(texts)], ["entities"])
    if table.column(0).null_count == texts.null_count:  # a text that got no answer is asked again next time
        with atomic_file(path) as file, pa.ipc.new_stream(file, table.schema) as writer:
            writer.write_table(table)
    return table.column(0)


def _tagged(files: ParquetFiles, tag: Tag, column: str, field: str, journal: Path) -> Iterator[Any]:
    for number, batch in enumerate(tracked(files.batches(), "Tagging", files.batch_count)):
        entities = _entities(batch.column(column), tag, journal / f"{number}.arrow")
        yield arrow().table(batch).append_column(field, entities)


def tag_parquet(files: ParquetFiles, output: Path, tag: Tag, column: str, field: str, journal: Path) -> tuple[int, int]:
    """The folder `journal` keeps each batch's entities until the output is whole.

    Returns the number of texts, and of those that got no answer.
    """
    metadata = {key: value for key, value in (files.schema.metadata or {}).items() if key != _SPARK_SCHEMA}
    schema = files.schema.append(arrow().field(field, tag([]).type)).with_metadata(metadata)
    with explained(output):
        journal.mkdir(parents=True, exist_ok=True)
    if done := len(list(journal.glob("*.arrow"))):
        log.info(f"Resuming after the {done:,} batches in {journal}")
    texts = 0
    answers = 0
    with atomic_file(output) as file:
        with arrow("parquet").ParquetWriter(file, schema) as writer:
            for table in _tagged(files, tag, column, field, journal):
                writer.write_table(table)
                texts += len(table) - table.column(column).null_count
                answers += len(table) - table.column(field).null_count
        if texts and not answers:
            raise NerlabError("no text got an answer, so nothing was written. See the warnings.")
    return texts, texts - answers
