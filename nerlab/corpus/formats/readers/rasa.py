"""Rasa's training data, in YAML or Markdown: each example of an intent is a text, with its entities marked in place."""

import json
import re
from collections.abc import Iterator
from typing import Any

from nerlab.corpus.files.schema import Schema
from nerlab.corpus.files.source import Source
from nerlab.corpus.text.document import Document
from nerlab.corpus.text.spans import Span
from nerlab.errors import excerpt

_SECTION = re.compile(r"## *(intent|synonym|regex|lookup):(.*)")
_MARK = re.compile(r"\[(?P<text>[^\]]+?)\](?:\((?P<label>[^:)]+)(?::[^)]*)?\)|(?P<json>\{[^}]*\}|\[\s*\{.*?\}\s*\]))")


def _is_markdown(source: Source) -> bool:
    return any(map(_SECTION.match, source.head[:50])) and any(line.startswith("## intent:") for line in source.head)


def _from_markdown(source: Source) -> Iterator[Document]:
    intent = None
    for number, line in source.lines():
        if section := _SECTION.match(line):
            intent = section[2].strip() if section[1] == "intent" else None
        elif intent and line.lstrip().startswith(("- ", "* ", "+ ")):
            yield _document(source, line.strip()[1:].strip(), intent, number)


def sniff(source: Source) -> bool:
    if _is_markdown(source):
        return True
    is_nlu = any(line.startswith("nlu:") for line in source.head)
    return is_nlu and any(line.lstrip(" -").startswith("intent:") for line in source.head)


def _examples(examples: Any) -> Iterator[str]:
    """A block of lines that start with a dash, or a list of objects with a text."""
    if isinstance(examples, str):
        yield from (line.strip()[1:].strip() for line in examples.splitlines() if line.lstrip().startswith("-"))
    elif isinstance(examples, list):
        yield from (str(item.get("text", "") if isinstance(item, dict) else item).strip() for item in examples)


def _labels(mark: re.Match[str]) -> list[str]:
    if mark["label"]:
        return [mark["label"]]
    given = json.loads(mark["json"])
    return [str(entity["entity"]) for entity in (given if isinstance(given, list) else [given])]


def _document(source: Source, example: str, intent: Any, line: int) -> Document:
    text = ""
    spans = []
    done = 0
    for mark in _MARK.finditer(example):
        text += example[done : mark.start()]
        try:
            spans += [Span(len(text), len(text) + len(mark["text"]), label) for label in _labels(mark)]
        except (ValueError, KeyError, TypeError):
            raise source.error(f'{excerpt(mark[0])} names no entity. Write [text]{{"entity": "TYPE"}}.', line) from None
        text += mark["text"]
        done = mark.end()
    return Document(text + example[done:], spans, meta={"intent": str(intent)}, place=source.place(line))


def read(source: Source, schema: Schema) -> list[Document]:
    import yaml

    if _is_markdown(source):
        return list(_from_markdown(source))
    try:
        items = [item for item in yaml.safe_load(source.text)["nlu"] if "intent" in item and isinstance(item, dict)]
    except (yaml.YAMLError, KeyError, TypeError, ValueError, RecursionError) as error:
        raise source.error(f"this is not Rasa's YAML ({' '.join(str(error).split())[:120]}). Fix the file.") from None
    lines = {line.strip(" -"): number for number, line in reversed(list(source.lines()))}
    return [
        _document(source, example, item["intent"], lines.get(example, 1))
        for item in items
        for example in _examples(item.get("examples"))
        if example
    ]
