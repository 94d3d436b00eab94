"""JSON as text: finding a file's records, checking a field, and writing a line."""

import ast
import json
import re
from collections.abc import Iterator
from itertools import accumulate
from typing import Any

from nerlab.corpus.files.source import Source
from nerlab.errors import Location, NerlabError, excerpt

MAX_NESTING = 100
_GAP = re.compile(r"[ \t\n,]*")
_OPENING = re.compile(r"""\s*(\{\s*["'}]|\[\s*[{\]]|\[\s*\[\s*["\[{]|\[\s*"(?:[^"\\\n]|\\.)*"\s*,\s*[{\[])""")
_PYTHON = re.compile(r"""\s*(?:\w+ *= *)?(?=\[?\s*(\{\s*'|\(\s*(["']).*?\2\s*,\s*[\[{"']))""")
_LIST_TO_A_LINE = re.compile(r'\[\s*"|\[[^\n]*\][ \t]*\n\s*\[')
_BRACKETS = re.compile(r'"(?:[^"\\]++|\\.)*+"|([\[{])|([\]}])')
_ENCODER = json.JSONEncoder(ensure_ascii=False, allow_nan=False)
_DECODER = json.JSONDecoder()


def is_json(source: Source) -> bool:
    return bool(_OPENING.match(source.text) or _PYTHON.match(source.text))


def parse(text: str, start: int, place: Location) -> tuple[Any, int]:
    """The JSON value that starts at an offset, and the offset after it. `place` is where it starts."""
    try:
        value, end = _DECODER.raw_decode(text, start)
    except json.JSONDecodeError as error:
        line = (place.line or 1) + text.count("\n", start, error.pos - 1)
        raise NerlabError(
            f"this is not valid JSON ({error.msg}). Fix the record.", Location(place.file, line)
        ) from None
    except ValueError as error:
        raise NerlabError(f"this is not usable JSON ({str(error)[:60]}). Fix the record.", place) from None
    except RecursionError:
        value = None
        end = len(text)
    if text.count("[", start, end) + text.count("{", start, end) > MAX_NESTING:
        steps = (bool(match[1]) - bool(match[2]) for match in _BRACKETS.finditer(text, start, end))
        if any(depth > MAX_NESTING for depth in accumulate(steps)):
            raise NerlabError(f"JSON may nest up to {MAX_NESTING} levels. Flatten this record.", place)
    return value, end


def _literals(source: Source, start: int) -> Iterator[tuple[Any, Location]]:
    """Records as Python prints them: one to a line, or one list of them. Nothing in them is run."""

    def parsed(text: str, line: int) -> Any:
        try:
            return json.loads(json.dumps(ast.literal_eval(text.strip().removesuffix(","))))
        except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError) as error:
            line += (getattr(error, "lineno", None) or 1) - 1
            raise source.error("this is neither JSON nor a plain Python literal. Fix the record.", line) from None

    text = source.text[start:]
    if text[0] == "[" and not re.match(r".*\],?[ \t]*\n\s*\[", text):
        values = [(value, 1) for value in parsed(text, 1)]
    elif text[0] == "{" and not source.head[0].rstrip(", ").endswith("}"):
        values = [(parsed(text, 1), 1)]
    else:
        values = [(parsed(line, number), number) for number, line in source.lines() if line.strip()]
    for value, line in values:
        yield _checked(source, value, line), source.place(line)


def _checked(source: Source, value: Any, line: int) -> Any:
    if not isinstance(value, dict | list):
        raise source.error(f"expected a JSON object, but found {excerpt(value)}. Fix the record.", line)
    return value


def records(source: Source) -> Iterator[tuple[Any, Location]]:
    """The objects or lists of a file that has one to a line, one list of them, or just one."""
    if python := _PYTHON.match(text := source.text):
        yield from _literals(source, python.end())
        return
    at = len(text) - len(text.lstrip())
    in_list = text.startswith("[", at) and not _LIST_TO_A_LINE.match(text, at)
    at = at + in_list
    line = 1
    counted = 0
    while (at := _GAP.match(text, at).end()) < len(text):  # type: ignore[union-attr]
        line = line + text.count("\n", counted, at)
        counted = at
        if in_list and text[at] == "]":
            at = at + 1
            in_list = False
            continue
        value, at = parse(text, at, place := source.place(line))
        yield _checked(source, value, line), place
    if in_list:
        raise source.error("the list is never closed, so the file may be cut short. Export it again.", line)


def dump(record: Any, meta: dict[str, Any] | None = None) -> str:
    """One line of JSON, in which nothing that some reader takes for a line break stands bare."""
    if meta:
        record = record | {key: value for key, value in meta.items() if key not in record}
    try:
        line = _ENCODER.encode(record)
    except ValueError:  # NaN and the infinities, which JSON does not have, become null
        line = _ENCODER.encode(json.loads(json.dumps(record), parse_constant=lambda _: None))
    return line.replace("\u2028", "\\u2028").replace("\u2029", "\\u2029").replace("\x85", "\\u0085")
