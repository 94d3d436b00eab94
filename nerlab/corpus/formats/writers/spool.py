"""Going through records twice in flat memory. A table needs every column before its first row."""

import pickle
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from tempfile import TemporaryFile
from typing import IO, Any

_GROUP = 32_768  # records

Records = list[dict[str, Any]]


class Spool:
    """Records in a temporary file. Iterating gives them in groups."""

    def __init__(self, file: IO[bytes], records: Iterable[dict[str, Any]]) -> None:
        self.names: list[str] = []  # every field of any record, in the order of their first use
        self._file = file
        self._groups = 0
        records = iter(records)
        while group := list(islice(records, _GROUP)):
            self.names = list(dict.fromkeys([*self.names, *(name for record in group for name in record)]))
            pickle.dump(group, file)
            self._groups += 1

    def __iter__(self) -> Iterator[Records]:
        self._file.seek(0)
        return (pickle.load(self._file) for _ in range(self._groups))


@contextmanager
def spooled(records: Iterable[dict[str, Any]]) -> Iterator[Spool]:
    with TemporaryFile() as file:
        yield Spool(file, records)
