"""The entities that an answer names, as JSON or in plain lines."""

import ast
import json
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from nerlab.corpus.formats.records.flattening import SPANS

ANSWER = re.compile(r"(?i)(output|answer|response|completion|target|assistant|reply)s?|答案|输出|回答")
_FENCE = re.compile(r"```\w*(.*?)```", re.DOTALL)
_THINKING = re.compile(r"<think>.*?</think>", re.DOTALL)
_NOTHING = re.compile(r"(?i)(|none|null|n/?a|no( named)? entit.{0,30}|无|无实体|没有.{0,12}|未.{0,12}实体)[.。]?")
_PAIR = re.compile(
    r"(?:[-*•]\s|\d+[.、]\s)?\s*(.+?)\s*(?:[:：\t]|_(?=[^_]+$)|\s-+>?\s|[(（](?=[^(（]+[)）]$))\s*(.*?)\s*"
)


def json_values(answer: str) -> list[Any] | None:
    """Every JSON value of an answer, in a code fence or bare; or None unless that is all that it holds."""
    answer = _THINKING.sub("", answer)
    body = "\n".join(_FENCE.findall(answer) or [answer]).strip()
    values = []
    decoder = json.JSONDecoder()
    rest = body
    with suppress(ValueError, RecursionError):
        while rest.startswith(("{", "[")):
            value, end = decoder.raw_decode(rest)
            values.append(value)
            rest = rest[end:].lstrip(" \t\r\n,")
        if values and not rest:
            return values
    with suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        return [json.loads(json.dumps(ast.literal_eval(body)))] if body.startswith(("{", "[")) else None
    return None


def _is_one_span(value: dict[str, Any]) -> bool:
    has_label = any(SPANS.search(key) or key in ("type", "category", "类型") for key in value)
    return has_label and len(value) > 1 and any(isinstance(part, str) for part in value.values())


def _items_by_key(value: dict[str, Any], text: str) -> Iterator[Any]:
    """The spans of an object whose keys are names, labels, or the names of lists of spans."""
    for key, part in value.items():
        if isinstance(part, str) and key in text and part not in text:
            yield {"text": key, "label": part}
        else:
            is_container = SPANS.search(key) and not isinstance(part, str)
            yield from _items(part, text, "" if is_container else key)


def _items(value: Any, text: str, label: str) -> Iterator[Any]:
    """The spans in one JSON value, as objects or lists whose parts `span_fields` will tell apart."""
    if isinstance(value, str) and not _NOTHING.fullmatch(value):
        yield {"text": value, "label": label}
    elif isinstance(value, list) and value and not label and not any(isinstance(part, list | dict) for part in value):
        yield value
    elif isinstance(value, list):
        for part in value:
            yield from _items(part, text, label)
    elif isinstance(value, dict) and _is_one_span(value):
        yield value
    elif isinstance(value, dict):
        yield from _items_by_key(value, text)


def _plain_items(answer: str, text: str) -> list[Any] | None:
    """From lines such as `name_TYPE`, `name (TYPE)` or `TYPE: name, name`. The side that is in the text is the name."""
    items = []
    for line in filter(None, map(str.strip, re.split(r"[\n;；]", answer))):
        if not (pair := _PAIR.fullmatch(line)):
            return None
        left, right = pair.groups()
        names = [right] if right in text else re.split(r"\s*[,，、]\s*", right.rstrip("。"))
        if _NOTHING.fullmatch(right):
            continue
        if all(name in text for name in names):
            items += [{"text": name, "label": left} for name in names]
        elif left in text and not re.search("[,，:：]", right):
            items.append({"text": left, "label": right.rstrip(")）")})
        else:
            return None
    return items


def entities_of(answer: Any, text: str, label: str) -> list[Any] | None:
    """None for an answer of which any part cannot be read."""
    if isinstance(answer, str) and _NOTHING.fullmatch(answer.strip()):
        return []
    values = json_values(answer) if isinstance(answer, str) else [answer]
    if values is None:
        return _plain_items(answer, text)
    items = [item for value in values for item in _items(value, text, label)]
    has_no_label = any(isinstance(item, list) and all(str(part) in text for part in item) for item in items)
    return None if has_no_label else items
