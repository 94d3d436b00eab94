"""Streaming a Parquet file, or a partitioned folder of them, with a limit on what a row group may unpack to."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from nerlab.corpus.files.arrow import arrow
from nerlab.corpus.files.folders import ABOUT, folder_files
from nerlab.errors import Location, NerlabError

MAX_GROUP = 2 << 30  # bytes
_ROWS = 65_536  # in a batch, at most
_BYTES = 64 << 20  # likewise, in the mean
_NULL = "__HIVE_DEFAULT_PARTITION__"


def _is_parquet(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(4) == b"PAR1"
    except OSError:  # reported when the file is read
        return False


def _is_marker(path: Path) -> bool:
    """Spark and Arrow pass over _SUCCESS, and over a folder such as _temporary, unless it names a partition."""
    return any(part.startswith("_") and "=" not in part for part in path.parts) or bool(ABOUT.fullmatch(path.name))


def parquet_paths(path: Path) -> list[Path]:
    """The file itself; or a folder's files, if all are Parquet but for markers such as _SUCCESS; or else none."""
    if not path.is_dir():
        return [path] if path.is_file() and _is_parquet(path) else []
    files = [file for file in folder_files(path) if not _is_marker(file.relative_to(path))]
    return files if all(map(_is_parquet, files)) else []


def _opened(path: Path, **options: Any) -> Any:
    """Spark's and Hive's INT96 times are read as microseconds. Nanoseconds end in 2262, and Spark cannot read them."""
    return arrow("parquet").ParquetFile(path, coerce_int96_timestamp_unit="us", **options)


def _decoded_size(array: Any) -> int:
    """The bytes that the strings of a dictionary array, at any depth, come to once each has its own copy."""
    types = arrow().types
    if types.is_dictionary(array.type):
        return arrow("compute").binary_length(array.dictionary).take(array.indices).sum().as_py() or 0
    if types.is_struct(array.type):
        return sum(map(_decoded_size, array.flatten()))
    return _decoded_size(array.values) if hasattr(array, "values") else 0


def _partition_of(path: Path) -> dict[str, str]:
    named = (part.partition("=") for part in path.parts[:-1])
    return {unquote(key): unquote(value) for key, equals, value in named if equals}


def _partition_array(values: list[str | None]) -> Any:
    """Whole numbers if each is written as one, as pyarrow and Spark have them; so 007 stays text."""
    if all(value is None or re.fullmatch(r"0|-?[1-9][0-9]{0,17}", value) for value in values):
        numbers = [None if value is None else int(value) for value in values]
        is_small = all(abs(number or 0) < 2**31 for number in numbers)
        return arrow().array(numbers, arrow().int32() if is_small else arrow().int64())
    return arrow().array(values, arrow().string())


class ParquetFiles:
    """`name` stands for `root` in messages. In a folder, the file `but` is not read."""

    def __init__(self, root: Path, name: str, but: Path | None = None) -> None:
        self.root = root
        self.name = name
        self.paths = [path for path in parquet_paths(root) if not but or path.resolve() != but.resolve()] or [root]

    def name_of(self, path: Path) -> str:
        return self.name if path == self.root else f"{self.name}/{path.relative_to(self.root).as_posix()}"

    @contextmanager
    def _reading(self, path: Path) -> Iterator[None]:
        try:
            yield
        except NerlabError:
            raise
        except (arrow().ArrowException, OSError, ValueError) as error:
            cause = f"this parquet file is damaged ({str(error)[:100]})"
            raise NerlabError(f"{cause}. Copy it again.", Location(self.name_of(path))) from None

    def _own_schema(self, path: Path) -> Any:
        with self._reading(path), _opened(path) as file:
            return file.schema_arrow

    @cached_property
    def _partitions(self) -> dict[str, Any]:
        """For each key in the names of the folders, as in day=3, its value for each file."""
        pairs = [_partition_of(path.relative_to(self.root)) for path in self.paths]
        keys = dict.fromkeys(key for partition in pairs for key in partition)
        return {
            key: _partition_array([None if partition.get(key) == _NULL else partition.get(key) for partition in pairs])
            for key in keys
        }

    @cached_property
    def schema(self) -> Any:
        pa = arrow()
        schemas = list(map(self._own_schema, self.paths))
        try:
            schema = pa.unify_schemas(schemas, promote_options="permissive")
        except pa.ArrowException as error:
            cause = f"these files disagree on a column's type ({str(error)[:150]})"
            raise NerlabError(f"{cause}. Give them one at a time.", Location(self.name)) from None
        for number, field in enumerate(schema):
            if any(field.name not in each.names for each in schemas):
                schema = schema.set(number, field.with_nullable(True))
        for key, values in self._partitions.items():
            schema = schema if key in schema.names else schema.append(pa.field(key, values.type))
        return schema

    def _unpacked_size(self, path: Path, metadata: Any, group: int) -> int:
        """The metadata counts a repeated string once, so the columns that have a dictionary are looked into."""
        chunks = [metadata.row_group(group).column(n) for n in range(metadata.num_columns)]
        size = sum(max(chunk.total_uncompressed_size, 4 * chunk.num_values) for chunk in chunks)
        names = [
            column_chunk.path_in_schema
            for column_chunk in chunks
            if column_chunk.physical_type == "BYTE_ARRAY" and column_chunk.has_dictionary_page
        ]
        if size > MAX_GROUP or not names:
            return size
        with _opened(path, metadata=metadata, read_dictionary=names) as file:
            table = file.read_row_group(group, names, use_threads=False)
        return max(size, sum(_decoded_size(chunk) for column in table.columns for chunk in column.chunks))

    def _batches_of(self, path: Path) -> Iterator[Any]:
        with self._reading(path), _opened(path, pre_buffer=False) as file:
            for group in range(file.num_row_groups):
                size = self._unpacked_size(path, file.metadata, group)
                if size > MAX_GROUP:
                    cause = f"row group {group + 1} unpacks to {size / 2**30:.1f} GiB, and the limit is 2"
                    raise NerlabError(f"{cause}. Write the file with smaller row groups.", Location(self.name_of(path)))
                fitting = file.metadata.row_group(group).num_rows * _BYTES // max(size, 1)
                for batch in file.iter_batches(min(_ROWS, max(fitting, 1)), [group], use_threads=False):
                    batch.validate(full=True)  # reading does not check that its text is UTF-8
                    yield batch

    def _completed(self, batch: Any, number: int) -> Any:
        """With every column of the whole, in its type."""
        pa = arrow()

        def column(field: Any) -> Any:
            if field.name in batch.schema.names:
                return batch.column(field.name).cast(field.type)
            value = self._partitions[field.name][number] if field.name in self._partitions else pa.scalar(None)
            return pa.repeat(value, len(batch)).cast(field.type)

        if batch.schema.equals(self.schema):
            return batch
        try:
            return pa.RecordBatch.from_arrays(list(map(column, self.schema)), schema=self.schema)
        except pa.ArrowException as error:
            cause = f"a column's values do not fit the type that it has in the other files ({str(error)[:100]})"
            place = Location(self.name_of(self.paths[number]))
            raise NerlabError(f"{cause}. Give the files one at a time.", place) from None

    def named_batches(self) -> Iterator[tuple[str, Any]]:
        """Each with the name of its file."""
        for number, path in enumerate(self.paths):
            yield from ((self.name_of(path), self._completed(batch, number)) for batch in self._batches_of(path))

    def batches(self) -> Iterator[Any]:
        return (batch for _, batch in self.named_batches())

    @property
    def batch_count(self) -> int:
        """About how many there are."""
        groups = (arrow("parquet").read_metadata(path) for path in self.paths)
        return sum(
            -(-metadata.row_group(n).num_rows // _ROWS) for metadata in groups for n in range(metadata.num_row_groups)
        )
