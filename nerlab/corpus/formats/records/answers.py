"""Instruction and chat records: a prompt that holds the text, and an answer that names its entities."""

import ast
import json
import os
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from nerlab.corpus.formats.records.flattening import SPANS, Record
from nerlab.corpus.formats.tags.inline import dialect_of
from nerlab.corpus.formats.tags.spellings import looks_like_tags
from nerlab.corpus.source import Source, excerpt
from nerlab.errors import Location

ANSWER = re.compile(r"(?i)(output|answer|response|completion|target|assistant|reply)s?|答案|输出|回答")
_FENCE = re.compile(r"```\w*(.*?)```", re.DOTALL)
_THINKING = re.compile(r"<think>.*?</think>", re.DOTALL)
_NOTHING = re.compile(r"(?i)(|none|null|n/?a|no( named)? entit.{0,30}|无|无实体|没有.{0,12}|未.{0,12}实体)[.。]?")
_MARKER = re.compile(r"(?i)(?:文本|句子|输入|原文|\b(?:text|sentence|input|passage))\s*[:：]\s*")
_PAIR = re.compile(
    r"(?:[-*•]\s|\d+[.、]\s)?\s*(.+?)\s*(?:[:：\t]|_(?=[^_]+$)|\s-+>?\s|[(（](?=[^(（]+[)）]$))\s*(.*?)\s*"
)
_USERS, _ASSISTANTS = ("user", "human"), ("assistant", "gpt", "bot", "model")
_SAMPLE = 200


class Exchange(NamedTuple):
    prompt: str  # which holds the text
    question: str  # a later turn that asks for one type, or ""
    answer: Any
    place: Location
    rest: dict[str, Any]  # the record's other fields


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


def _items(value: Any, text: str, label: str) -> Iterator[Any]:
    """The spans in one JSON value, as objects or lists whose parts `span_fields` will tell apart."""
    if isinstance(value, str):
        if not _NOTHING.fullmatch(value):
            yield {"text": value, "label": label}
    elif isinstance(value, list):
        is_one_span = value and not label and not any(isinstance(part, list | dict) for part in value)
        for part in () if is_one_span else value:
            yield from _items(part, text, label)
        if is_one_span:
            yield value
    elif isinstance(value, dict):
        if (
            any(SPANS.search(key) or key in ("type", "category", "类型") for key in value)
            and len(value) > 1
            and any(isinstance(part, str) for part in value.values())
        ):
            yield value
            return
        for key, part in value.items():
            if isinstance(part, str) and key in text and part not in text:
                yield {"text": key, "label": part}
            else:
                yield from _items(part, text, "" if SPANS.search(key) and not isinstance(part, str) else key)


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


def _entities(answer: Any, text: str, label: str) -> list[Any] | None:
    """None for an answer of which any part cannot be read."""
    if isinstance(answer, str) and _NOTHING.fullmatch(answer.strip()):
        return []
    values = json_values(answer) if isinstance(answer, str) else [answer]
    if values is None:
        return _plain_items(answer, text)
    items = [item for value in values for item in _items(value, text, label)]
    return (
        None if any(isinstance(item, list) and all(map(text.__contains__, map(str, item))) for item in items) else items
    )


def _turns(value: Any) -> list[tuple[str, Any]] | None:
    """(speaker, content) for each turn of a conversation."""
    if not (isinstance(value, list) and value and all(isinstance(turn, dict) for turn in value)):
        return None
    turns = [
        (str(turn.get("role", turn.get("from"))).lower(), turn.get("content", turn.get("value"))) for turn in value
    ]
    return turns if any(speaker in _USERS for speaker, _ in turns) else None


def _from_chat(records: list[Record], name: str) -> Iterator[Exchange]:
    """If the first answer is no list, the first turn gives the text, and each later one asks for a type."""
    for record, place in records:
        turns = _turns(record.get(name)) or []
        asked = [str(content) for speaker, content in turns if speaker in _USERS]
        answers = [content for speaker, content in turns if speaker in _ASSISTANTS]
        rest = {key: value for key, value in record.items() if key != name}
        if len(asked) != len(answers) or not asked:
            yield Exchange("", "", None, place, rest)
        elif len(asked) > 1 and _entities(answers[0], asked[0], "") is None:
            yield from (Exchange(asked[0], *pair, place, rest) for pair in zip(asked[1:], answers[1:], strict=True))
        else:
            yield from (
                Exchange(prompt, "", answer, place, rest) for prompt, answer in zip(asked, answers, strict=True)
            )


def _prompt_field(source: Source, sample: list[dict[str, Any]], answer: str) -> str | None:
    """The field that holds most of the words of the answers, and varies most."""

    answers = [str(record.get(answer)) for record in sample]
    words = [re.findall(r"[^\W_]{2,}", str(json_values(own) or own)) for own in answers]  # with JSON's escapes undone

    def merit(name: str) -> tuple[int, int]:
        texts = [str(record.get(name) or "") for record in sample]
        common = (
            set.intersection(*({word for word in own if word in texts[0]} for own in words)) if sample[1:] else set()
        )
        is_constant = len(sample) > 1 and len(set(texts)) == 1
        quoted = sum(
            word in text and word not in common for own, text in zip(words, texts, strict=True) for word in own
        )
        return len(set(texts)) * (quoted > 0 and not is_constant), quoted

    names = [name for name, value in sample[0].items() if isinstance(value, str) and name != answer]
    return source.option("text_field") or max(names, key=merit, default=None)


def _answer_field(source: Source, sample: list[dict[str, Any]]) -> str | None:
    """One of text that is no verdict, tags or marked copy, in records that have no spans of their own."""
    if any(SPANS.search(key) and isinstance(value, list | dict) for record in sample for key, value in record.items()):
        return None
    chosen = source.options.spans_field
    for name in [chosen] if chosen else filter(ANSWER.fullmatch, sample[0]):
        answers = [record[name] for record in sample if isinstance(record.get(name), str)]
        if 2 * len(answers) <= len(sample) or set(answers) <= {"accept", "reject", "ignore"}:
            continue
        if any(map(json_values, answers)):
            return name
        if not (chosen and not ANSWER.fullmatch(name)) and not looks_like_tags(Counter(" ".join(answers).split())):
            return None if dialect_of(answers) else name
    return None


def _template(strings: list[str], edge: str) -> tuple[str, str]:
    """What distinct strings all start and end with, each cut back to a character that matches `edge`."""
    if len(set(strings)) < 2:
        return "", ""
    prefix = os.path.commonprefix(strings)  # noqa: RUF071 (these are no paths)
    suffix = os.path.commonprefix([string[len(prefix) :][::-1] for string in strings])  # noqa: RUF071 (these are no paths)
    ends = [re.match(f"(?s)(.*{edge})?", part) for part in (prefix, suffix)]
    return ends[0][0], ends[1][0][::-1]  # type: ignore[index]


def _without_prompt(source: Source, prompts: list[str]) -> list[str]:
    """The texts, less the instruction that they all share."""
    packed = [json_values(prompt) for prompt in prompts]
    if all(own and isinstance(own[0], dict) and isinstance(own[0].get("input"), str) for own in packed):
        return [own[0]["input"] for own in packed if own]
    prefix, _ = _template(prompts, r"(?:[:：] *\n?|\n)")
    _, suffix = _template(prompts, r"\n")
    texts = [prompt[len(prefix) : len(prompt) - len(suffix)] for prompt in prompts]
    if all(map(_MARKER.search, texts)):
        texts = [_MARKER.split(text, maxsplit=1)[1] for text in texts]
    if texts != prompts:
        source.diagnostics.note(
            f"a prompt was taken off each text, leaving such as {excerpt(texts[0])}.", source.place()
        )
    return texts


def _asked_labels(questions: list[str]) -> list[str]:
    """The part in which the questions differ."""
    prefix, suffix = _template(list(filter(None, questions)), r"(?:\W|[一-鿿])")
    return [question[len(prefix) : len(question) - len(suffix)].strip() for question in questions]


def _exchanges(source: Source, records: list[Record]) -> tuple[str, list[Exchange]] | None:
    sample = [record for record, _ in records[:_SAMPLE]]
    if name := next((key for key, value in sample[0].items() if _turns(value)), None):
        return name, list(_from_chat(records, name))
    answer = _answer_field(source, sample)
    prompt = answer and _prompt_field(source, sample, answer)
    if not (answer and prompt):
        return None
    found = []
    for record, place in records:
        rest = {key: value for key, value in record.items() if key not in (prompt, answer)}
        found.append(Exchange(str(record.get(prompt) or ""), "", record.get(answer), place, rest))
    source.inferred |= {"text_field": prompt, "spans_field": answer}
    return answer, found


def from_answers(source: Source, records: list[Record]) -> tuple[str, list[Record]] | None:
    """The answers' field, and records with "text" and "entities"; or None if these are no instruction records."""
    if (found := _exchanges(source, records)) is None:
        return None
    name, exchanges = found
    usable = [exchange for exchange in exchanges if exchange.prompt and exchange.answer is not None]
    texts = _without_prompt(source, [exchange.prompt for exchange in usable]) if usable else []
    labels = _asked_labels([exchange.question for exchange in usable])
    failed = [exchange for exchange in exchanges if not exchange.prompt or exchange.answer is None]
    by_text: dict[object, Record] = {}
    for number, (exchange, text, label) in enumerate(zip(usable, texts, labels, strict=True)):
        entities = _entities(exchange.answer, text, label)
        if entities is None or (label and label == exchange.question.strip()):
            failed.append(exchange)
            continue
        fresh = exchange.rest | {"text": text, "entities": []}, exchange.place
        by_text.setdefault(text if label else number, fresh)[0]["entities"] += entities
    if failed and (source.options.strict or 2 * len(failed) > len(exchanges)):
        cause = f"the answers in {name!r} cannot be read as entities, such as {excerpt(failed[0].answer, 80)}"
        raise source.error(f"{cause}. Write them as JSON, with each entity's text and label.", failed[0].place.line)
    if failed:
        source.diagnostics.add(
            f"records whose answer in {name!r} cannot be read whole, left out", failed[0].place, len(failed)
        )
    return name, list(by_text.values())
