"""Arrow, which is imported only when it is needed, and the type of a column of entities."""

from collections.abc import Sequence
from typing import Any

from nerlab.errors import require


def arrow(module: str = "") -> Any:
    """pyarrow, or one of its modules."""
    library = require("pyarrow", "parquet")
    return require(f"pyarrow.{module}", "parquet") if module else library


def entity_type(notes: Sequence[str] = ()) -> Any:
    """`notes` are further fields of text, which only a tagger that can fill them has."""
    pa = arrow()
    fields = {"start": pa.int32(), "end": pa.int32(), "label": pa.string(), "text": pa.string()}
    fields |= {"confidence": pa.float32()} | dict.fromkeys(notes, pa.string())
    return pa.list_(pa.struct(list(fields.items())))
