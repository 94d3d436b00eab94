"""A table in memory as a labelled corpus."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from nerlab.corpus.files.arrow import arrow
from nerlab.corpus.files.schema import Schema
from nerlab.corpus.files.source import Source
from nerlab.corpus.io.reading import read_source
from nerlab.corpus.text.document import Document
from nerlab.errors import NerlabError, log
from nerlab.tables.kinds import kind_of


def _in_arrow(table: Any) -> Any:
    """A Dataset's keeps the names of each ClassLabel in its metadata, where the reader of Parquet looks for them."""
    kind = kind_of(table)
    if kind == "datasets":
        return table.with_format("arrow")[:].replace_schema_metadata(table.features.arrow_schema.metadata)
    if kind == "pandas":
        return arrow().Table.from_pandas(table, preserve_index=False)
    if kind == "polars":
        return table.lazy().collect().to_arrow()
    return table.toArrow() if kind == "pyspark" else arrow().table(table)


def labelled_documents(table: Any, name: str, options: Schema) -> list[Document]:
    """It is read as the same table would be in Parquet. `name` stands for it in messages."""
    with TemporaryDirectory() as folder:
        path = Path(folder) / "table.parquet"
        try:
            arrow("parquet").write_table(_in_arrow(table), path)
        except arrow().ArrowException as error:
            raise NerlabError(f"{name} is no Arrow table ({str(error)[:150]}). Give each column one type.") from None
        corpus = read_source(Source(path, options, shown_as=name))
    log.info(corpus.describe())
    corpus.diagnostics.warn()
    return corpus.documents
