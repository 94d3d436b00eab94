"""Instruction and chat records: a prompt that holds the text, and an answer that names its entities."""

import os
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from nerlab.corpus.files.schema import Schema
from nerlab.corpus.files.source import Source
from nerlab.corpus.formats.content import Content, Draft
from nerlab.corpus.formats.records.answers import ANSWER, entities_of, json_values
from nerlab.corpus.formats.records.documents import Records
from nerlab.corpus.formats.records.flattening import SPANS, Record
from nerlab.corpus.formats.tags.inline import dialect_of
from nerlab.corpus.formats.tags.spellings import looks_like_tags
from nerlab.corpus.text.document import Document
from nerlab.errors import Location, excerpt

_MARKER = re.compile(r"(?i)(?:文本|句子|输入|原文|\b(?:text|sentence|input|passage))\s*[:：]\s*")
_USERS = ("user", "human")
_ASSISTANTS = ("assistant", "gpt", "bot", "model")


class Exchange(NamedTuple):
    prompt: str  # which holds the text
    question: str  # a later turn that asks for one type, or ""
    answer: Any
    place: Location
    rest: dict[str, Any]  # the record's other fields

    @property
    def is_whole(self) -> bool:
        return bool(self.prompt) and self.answer is not None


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
        elif len(asked) > 1 and entities_of(answers[0], asked[0], "") is None:
            yield from (Exchange(asked[0], *pair, place, rest) for pair in zip(asked[1:], answers[1:], strict=True))
        else:
            yield from (
                Exchange(prompt, "", answer, place, rest) for prompt, answer in zip(asked, answers, strict=True)
            )


def _without_examples(exchanges: list[Exchange], records: int) -> list[Exchange]:
    """An exchange that stands in every record, beside others, is an example for the model."""
    counts = Counter(repr(exchange[:3]) for exchange in exchanges)
    distinctive = [exchange for exchange in exchanges if counts[repr(exchange[:3])] < records]
    return distinctive if records > 1 and len(distinctive) >= records else exchanges


def _prompt_field(sample: list[dict[str, Any]], answer: str) -> str | None:
    """The field that holds most of the words of the answers, and varies most."""
    answers = [str(record.get(answer)) for record in sample]
    words = [
        re.findall(r"[^\W_]{2,}", str(json_values(reply) or reply)) for reply in answers
    ]  # with JSON's escapes undone
    in_every_answer = set.intersection(*map(set, words)) if sample[1:] else set()

    def merit(name: str) -> tuple[int, int]:
        texts = [str(record.get(name) or "") for record in sample]
        common = {word for word in in_every_answer if word in texts[0]}
        pairs = zip(words, texts, strict=True)
        quoted = sum(word in text and word not in common for answer_words, text in pairs for word in answer_words)
        is_constant = len(sample) > 1 and len(set(texts)) == 1
        return 0 if is_constant or not quoted else len(set(texts)), quoted

    names = [name for name, value in sample[0].items() if isinstance(value, str) and name != answer]
    return max(names, key=merit, default=None)


def _answer_field(sample: list[dict[str, Any]], given: Schema) -> str | None:
    """One of text that is no verdict, tags or marked copy, in records that have no spans of their own."""
    if given.records == "answers" and given.spans_field:
        return given.spans_field
    if any(SPANS.search(key) and isinstance(value, list | dict) for record in sample for key, value in record.items()):
        return None
    for name in [given.spans_field] if given.spans_field else filter(ANSWER.fullmatch, sample[0]):
        answers = [record[name] for record in sample if isinstance(record.get(name), str)]
        if 2 * len(answers) <= len(sample) or set(answers) <= {"accept", "reject", "ignore"}:
            continue
        if any(map(json_values, answers)):
            return name
        if ANSWER.fullmatch(name) and not looks_like_tags(Counter(" ".join(answers).split())):
            return None if dialect_of(answers) else name
    return None


def infer_dialogue(sample: list[dict[str, Any]], draft: Draft) -> bool:
    """Whether these are instruction or chat records. If so, their fields are settled."""
    given = draft.schema
    conversation = next((key for key, value in sample[0].items() if _turns(value)), None)
    if conversation and given.records != "answers":
        draft.settle(records="chat", spans_field=conversation)
    elif (answer := _answer_field(sample, given)) and (prompt := given.text_field or _prompt_field(sample, answer)):
        draft.settle(records="answers", text_field=prompt, spans_field=answer)
    else:
        return False
    draft.summary.append(f"answers in {draft.schema.spans_field!r}")
    return True


def exchanges_of(records: list[Record], schema: Schema) -> "Exchanges":
    prompt = str(schema.text_field)
    answer = str(schema.spans_field)
    if schema.records == "chat":
        return Exchanges(_without_examples(list(_from_chat(records, answer)), len(records)))
    found = []
    for record, place in records:
        rest = {key: value for key, value in record.items() if key not in (prompt, answer)}
        found.append(Exchange(str(record.get(prompt) or ""), "", record.get(answer), place, rest))
    return Exchanges(found)


def _template(strings: list[str], edge: str) -> tuple[str, str]:
    """What distinct strings all start and end with, each cut back to a character that matches `edge`."""
    if len(set(strings)) < 2:
        return "", ""
    prefix = os.path.commonprefix(strings)  # noqa: RUF071 (these are no paths)
    suffix = os.path.commonprefix([string[len(prefix) :][::-1] for string in strings])  # noqa: RUF071 (these are no paths)
    ends = [re.match(f"(?s)(.*{edge})?", part) for part in (prefix, suffix)]
    return ends[0][0], ends[1][0][::-1]  # type: ignore[index]


def _asked_labels(questions: list[str]) -> list[str]:
    """The part in which the questions differ."""
    prefix, suffix = _template(list(filter(None, questions)), r"(?:\W|[一-鿿])")
    return [question[len(prefix) : len(question) - len(suffix)].strip() for question in questions]


def _packed_input(prompt: str) -> str | None:
    """The text of a prompt that is itself JSON, as IEPile's are."""
    [value, *_] = json_values(prompt) or [None]
    text = value.get("input") if isinstance(value, dict) else None
    return text if isinstance(text, str) else None


def _without_recurring_lines(texts: list[str], source: Source) -> tuple[list[str], bool]:
    """Return the texts without the lines that several share, which are instructions; and whether they had any."""
    lines = {text: [line for line in text.split("\n") if line.strip()] for text in texts}
    uses = Counter(line for text_lines in lines.values() for line in set(text_lines))
    rests = {text: [line for line in text_lines if uses[line] == 1] for text, text_lines in lines.items()}
    if 2 * sum(rests[text] != lines[text] for text in lines) <= len(lines):
        return texts, False
    if any(len(rest) != 1 for rest in rests.values()):
        cause = "the instruction is worded in several ways, and cannot be told from the text"
        raise source.error(f"{cause}. Put each text in a field of its own, and name that with --text-field.")
    return [rests[text][0] for text in texts], True


@dataclass
class Exchanges:
    exchanges: list[Exchange]

    @cached_property
    def _whole(self) -> list[Exchange]:
        return [exchange for exchange in self.exchanges if exchange.is_whole]

    @cached_property
    def _packed_inputs(self) -> list[str] | None:
        texts = [_packed_input(exchange.prompt) for exchange in self._whole]
        return None if None in texts else list(map(str, texts))

    def infer(self, draft: Draft) -> None:
        if self._packed_inputs is None:
            prompts = [exchange.prompt for exchange in self._whole]
            prefix, _ = _template(prompts, r"(?:[:：] *\n?|\n)")
            _, suffix = _template(prompts, r"\n")
            draft.fill(prompt_prefix=prefix or None, prompt_suffix=suffix or None)

    def _texts(self, source: Source, schema: Schema) -> list[str]:
        """Less the instruction that they all share."""
        if self._packed_inputs is not None:
            return self._packed_inputs
        prefix = schema.prompt_prefix or ""
        suffix = schema.prompt_suffix or ""
        texts = []
        for prompt, _, _, place, _ in self._whole:
            if not (prompt.startswith(prefix) and prompt.endswith(suffix)):
                raise source.error(
                    "this prompt lacks the schema's prompt_prefix or prompt_suffix. Fix one.", place.line
                )
            texts.append(prompt[len(prefix) : len(prompt) - len(suffix)])
        is_introduced = all(map(_MARKER.search, texts))
        if is_introduced:
            texts = [_MARKER.split(text, maxsplit=1)[1] for text in texts]
        texts, is_worded_variously = _without_recurring_lines(texts, source)
        if prefix or suffix or is_introduced or is_worded_variously:
            source.note(f"a prompt was taken off each text, leaving such as {excerpt(texts[0])}.")
        return texts

    def _report(self, source: Source, field: str | None, failed: list[Exchange]) -> None:
        first = failed[0]
        if source.options.strict or 2 * len(failed) > len(self.exchanges):
            cause = f"the answers in {field!r} cannot be read as entities, such as {excerpt(first.answer, 80)}"
            raise source.error(f"{cause}. Write them as JSON, with each entity's text and label.", first.place.line)
        what = f"records whose answer in {field!r} cannot be read whole, left out"
        source.diagnostics.add(what, first.place, len(failed))

    def read(self, source: Source, schema: Schema) -> Content | list[Document]:
        texts = self._texts(source, schema)
        labels = _asked_labels([exchange.question for exchange in self._whole])
        failed = [exchange for exchange in self.exchanges if not exchange.is_whole]
        by_text: dict[object, Record] = {}
        for number, (exchange, text, label) in enumerate(zip(self._whole, texts, labels, strict=True)):
            entities = entities_of(exchange.answer, text, label)
            if entities is None or (label and label == exchange.question.strip()):
                failed.append(exchange)
                continue
            fresh = exchange.rest | {"text": text, "entities": []}
            record, _ = by_text.setdefault(text if label else number, (fresh, exchange.place))
            record["entities"] += entities
        if failed:
            self._report(source, schema.spans_field, failed)
        return Records(list(by_text.values()), is_rewritten=True) if by_text else []
