"""JSONL with parallel `tokens` and `ner_tags` lists, as Hugging Face datasets have them."""

from typing import Any

from nerlab.corpus.document import Document
from nerlab.corpus.formats.records import any_record, records, take
from nerlab.corpus.formats.table import Block, documents_of
from nerlab.corpus.source import Source, excerpt
from nerlab.errors import NerlabError, Place

_WORDS, _TAGS = ("tokens", "words", "text"), ("ner_tags", "tags", "labels", "label", "ner")


def _keys(record: dict[str, Any]) -> list[str]:
    return [next((key for key in keys if isinstance(record.get(key), list)), keys[0]) for keys in (_WORDS, _TAGS)]


def sniff(source: Source) -> bool:
    def fits(record: dict[str, Any]) -> bool:
        lists = [record.get(key) for key in _keys(record)]
        return "entities" not in record and all(isinstance(v, list) and v and type(v[0]) in (str, int) for v in lists)

    return any_record(source, fits)


def _name(source: Source, tag: Any, place: Place) -> str:
    names = source.options.tag_names
    if isinstance(tag, str):
        return tag
    if type(tag) is int and 0 <= tag < len(names):
        return names[tag]
    option = source.options.spell("tag_names", "O,B-PER,I-PER,…")
    raise NerlabError(f"the tag {excerpt(tag)} has no name. List the tags in the order of their ids: {option}.", place)


def read(source: Source) -> list[Document]:
    blocks = []
    for record, place in records(source):
        words, tags = (take(record, key, list, place) for key in _keys(record))
        if len(words) != len(tags):
            raise NerlabError(f"there are {len(words)} tokens but {len(tags)} tags. Give each token one.", place)
        if not all(isinstance(word, str) and word for word in words):
            raise NerlabError("a token is empty, or is not text. Mend the record.", place)
        if not words:
            source.tally.add("records with no tokens, left out", place)
            continue
        blocks.append(Block([place.line or 1] * len(words), [words, [_name(source, t, place) for t in tags]], record))
    return documents_of(source, blocks, 0, 1, {}) if blocks else []
