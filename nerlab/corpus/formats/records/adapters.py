"""What is special to one corpus or tool: each adapter turns its records into a text with a list of entities."""

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import accumulate
from typing import Any, NamedTuple

from nerlab.corpus.files.source import Source
from nerlab.corpus.formats.records.flattening import Record, is_words

Fields = dict[str, Any]
_ROLES = ("h", "t", "head", "tail", "subject", "object", "subj", "obj")  # of a relation's ends
_TEXTS = ("text", "sentence", "token", "tokens")
_ENTITIES = re.compile(r"(?i)entit|span|annot|(?<![a-z])ner|^ents?$|mention|实体")
_OF_A_PIECE = {"text", "entity", "slot_name", "entityType", "alias", "meta", "userDefined"}
_SAMPLE = 50  # records


def _objects(value: Any) -> list[Fields]:
    return value if isinstance(value, list) and all(isinstance(item, dict) for item in value) else []


def _plain(record: Fields, *but: str) -> Fields:
    """The fields that may hold its text."""
    return {
        key: value
        for key, value in record.items()
        if key not in but and (not isinstance(value, list | dict) or is_words(value))
    }


def _typed_ends(triple: Fields, role: str) -> Iterator[Fields]:
    """One end of a relation: an object with a type, or a name whose type and place are in fields named after it."""
    name = triple.get(role, triple.get(f"{role}_entity"))
    label = triple.get(f"{role}_type", triple.get(f"{role}-type"))
    if isinstance(name, dict) and "type" in name:
        yield name
    elif isinstance(name, dict) and isinstance(label, dict):  # DuIE 2 has several objects
        yield from ({"text": name[key], "label": label[key]} for key in name)
    elif type(label) is str and f"{role}_end" in triple:
        yield {"start": triple[f"{role}_start"], "end": int(triple[f"{role}_end"]) + 1, "label": label}
    elif type(name) is type(label) is str:
        start = {"start": triple[f"{role}_offset"]} if f"{role}_offset" in triple else {}
        yield {"text": name, "label": label} | start


def _ends_of(triples: list[Fields]) -> list[Fields]:
    ends = (end for triple in triples for role in _ROLES for end in _typed_ends(triple, role))
    return list({repr(end): end for end in ends}.values())


def _triples(record: Fields) -> Fields | None:
    """DuIE and CMeIE: a list of relations, whose two ends each have a type."""
    for value in record.values():
        if ends := _ends_of(_objects(value)):
            return _plain(record) | {"entities": ends}
    return None


def _head_and_tail(record: Fields) -> Fields | None:
    """OpenNRE, TACRED and DeepKE: a record for each pair of entities."""
    if len(ends := _ends_of([record])) < 2:
        return None
    return {name: record[name] for name in _TEXTS if name in record} | {"entities": ends}


def _argument(argument: Fields) -> Fields:
    renamed = {"role": "label", "argument": "text", "argument_start_index": "start"}
    return {renamed.get(key, key): value for key, value in argument.items() if value != []}


def _arguments_in(value: Any) -> list[Fields]:
    """Objects that name their role, or that are grouped under it."""
    if isinstance(value, dict):
        return [{"role": role} | argument for role, fillers in value.items() for argument in _objects(fillers)]
    return [argument for argument in _objects(value) if "role" in argument]


def _events(record: Fields) -> Fields | None:
    """DuEE, FewFC and their kin: each argument of an event is an entity, with its role as its label."""
    for name, value in record.items():
        inner = (member for event in _objects(value) for member in event.values()) if "event" in name.lower() else ()
        if arguments := [argument for member in inner for argument in _arguments_in(member)]:
            return _plain(record) | {"entities": list(map(_argument, arguments))}
    return None


def _in_sentences(sentences: list[Any], mentions: Iterable[tuple[int, int, int, str]]) -> Fields:
    """One document, from mentions that each count from the start of their sentence: (sentence, start, end, label)."""
    origins = list(accumulate(map(len, sentences), initial=0))
    places = {(origins[sentence] + start, origins[sentence] + end, label) for sentence, start, end, label in mentions}
    spans = [{"start": start, "end": end, "label": label} for start, end, label in sorted(places)]
    if all(type(sentence) is str for sentence in sentences):
        return {"text": "".join(sentences), "entities": spans}
    return {"tokens": [word for sentence in sentences for word in sentence], "entities": spans}


def _docred(record: Fields) -> Fields | None:
    """DocRED and HacRED: sentences of tokens, and clusters of mentions."""
    for sentences, clusters in (("sents", "vertexSet"), ("sents_char", "vertex_char")):
        if isinstance(record.get(sentences), list) and isinstance(record.get(clusters), list):
            mentions = (mention for cluster in record[clusters] for mention in cluster)
            return _in_sentences(
                record[sentences], ((mention["sent_id"], *mention["pos"], mention["type"]) for mention in mentions)
            )
    return None


def _maven(record: Fields) -> Fields | None:
    """Its only spans are the triggers of events."""
    mentions = [
        (mention["sent_id"], *mention["offset"], event["type"])
        for event in record["events"]
        for mention in event["mention"]
    ]
    return _in_sentences([sentence["tokens"] for sentence in record["content"]], mentions)


def _chfinann(record: Fields) -> Fields | None:
    """For each name, its places in one table and its label in another."""
    labels = record["ann_mspan2guess_field"]
    places = record["ann_mspan2dranges"]
    return _in_sentences(record["sentences"], ((*place, labels[name]) for name in places for place in places[name]))


def _cotype(record: Fields) -> Fields | None:
    """NYT and its kin, in which a mention's `start` is only its number."""
    names = [{"text": mention["text"], "label": mention["label"]} for mention in record["entityMentions"]]
    return {"text": record["sentText"], "entities": names}


def _segments(record: Fields) -> Fields | None:
    """Snips and Dialogflow: a text in pieces, some of which are entities."""
    pieces = _objects(record.get("data", record.get("parts")))
    if not pieces or not all(type(piece.get("text")) is str and piece.keys() <= _OF_A_PIECE for piece in pieces):
        return None
    starts = accumulate((len(piece["text"]) for piece in pieces), initial=0)
    labels = (piece.get("entity") or piece.get("entityType") or piece.get("meta") for piece in pieces)
    spans = [
        {"start": start, "end": start + len(piece["text"]), "label": label}
        for piece, start, label in zip(pieces, starts, labels, strict=False)
        if label
    ]
    return {"text": "".join(piece["text"] for piece in pieces), "entities": spans}


def _ground_truth(record: Fields) -> Fields | None:
    """SageMaker's manifests: the text is the `source`, and the entities lie under the name of the labelling job."""
    for value in record.values() if type(record.get("source")) is str else ():
        if (
            isinstance(value, dict)
            and isinstance(value.get("annotations"), dict)
            and "entities" in value["annotations"]
        ):
            return {"text": record["source"], "entities": value["annotations"]["entities"]}
    return None


def _uima(record: Fields) -> Fields | None:
    """UIMA's CAS as JSON, whose offsets count UTF-16 units. Its named entities are read, or else every layer."""
    structures = _objects(record.get("%FEATURE_STRUCTURES"))
    texts = [structure["sofaString"] for structure in structures if "sofaString" in structure]
    labelled = [
        structure
        for structure in structures
        if "end" in structure and type(structure.get("value", structure.get("label"))) is str
    ]
    labelled = [structure for structure in labelled if not structure["%TYPE"].endswith((".Lemma", ".Stem"))]
    named = [structure for structure in labelled if "entit" in structure["%TYPE"].lower()]
    spans = [
        {
            "start": structure.get("begin", 0),
            "end": structure["end"],
            "label": structure.get("value", structure.get("label")),
        }
        for structure in named or labelled
    ]
    return {"text": texts[0], "entities": spans, "offsets": "utf16"} if len(texts) == 1 else None


def _langextract(record: Fields) -> Fields | None:
    """Where it could not align a name, it gives no offsets; that is then looked for after the name before it."""
    if not isinstance(record.get("extractions"), list) or type(record.get("text")) is not str:
        return None
    spans = []
    done = 0
    for found in _objects(record["extractions"]):
        name = found["extraction_text"]
        start = next((at for at in (record["text"].find(name, done), record["text"].find(name)) if at >= 0), -1)
        given = found.get("char_interval") or {}
        is_placed = given.get("start_pos") is not None
        start, done = (given["start_pos"], given["end_pos"]) if is_placed else (start, start + len(name))
        spans.append({"start": start, "end": done, "label": found["extraction_class"]})
    return _plain(record) | {"entities": spans}


class Adapter(NamedTuple):
    rewrite: Callable[[Fields], Fields | None]  # None for a record that is not of its kind, or that has no entities
    unused: str = ""  # what such records hold beside their entities
    repeats_texts: bool = False  # whether several records give one text
    is_particular: bool = False  # whether it knows records by fields that no others have, so that it always wins


ADAPTERS = {
    "triples": Adapter(_triples, "relations"),
    "head and tail": Adapter(_head_and_tail, "relations", repeats_texts=True),
    "events": Adapter(_events, "events"),
    "DocRED": Adapter(_docred, "relations and coreference", is_particular=True),
    "MAVEN": Adapter(_maven, "coreference links", is_particular=True),
    "ChFinAnn": Adapter(_chfinann, "events", is_particular=True),
    "CoType": Adapter(_cotype, "relations", is_particular=True),
    "segments": Adapter(_segments),
    "Ground Truth": Adapter(_ground_truth),
    "UIMA": Adapter(_uima),
    "LangExtract": Adapter(_langextract),
}


def _rewritten(adapter: Adapter, record: Any) -> Fields | None:
    try:
        return adapter.rewrite(record) if isinstance(record, dict) else None
    except (KeyError, TypeError, ValueError, IndexError, AttributeError):  # so it is not of this kind after all
        return None


def adapter_for(records: list[Record]) -> str | None:
    """That which knows these records, unless they list their entities themselves."""
    sample = [record for record, _ in records[:_SAMPLE] if isinstance(record, dict)]
    has_entities = any(_ENTITIES.search(key) and _objects(value) for record in sample for key, value in record.items())
    fitting = ((name, adapter) for name, adapter in ADAPTERS.items() if adapter.is_particular or not has_entities)
    return next((name for name, adapter in fitting if any(_rewritten(adapter, record) for record in sample)), None)


def _merged(records: list[Record]) -> list[Record]:
    by_text: dict[str, Record] = {}
    for record, place in records:
        text = next((record[name] for name in _TEXTS if name in record), record)
        first, _ = by_text.setdefault(repr(text), (record | {"entities": []}, place))
        first["entities"] += [span for span in record["entities"] if span not in first["entities"]]
    return list(by_text.values())


def adapted(source: Source, records: list[Record], name: str) -> list[Record]:
    adapter = ADAPTERS[name]
    found = []
    for record, place in records:
        rewritten = _rewritten(adapter, record)
        if rewritten is None and any(isinstance(value, dict) or _objects(value) for value in record.values()):
            source.diagnostics.add(f"records that are not in the shape of the others ({name}), left out", place)
        else:
            found.append((rewritten or _plain(record) | {"entities": []}, place))
    if adapter.unused:
        source.note(
            f"its entities were read, and its {adapter.unused} are not used. Other names in it may be unlabelled."
        )
    return _merged(found) if adapter.repeats_texts else found


def without_atis_marks(words: list[Any], tags: list[Any]) -> tuple[list[Any], list[Any]]:
    """ATIS puts BOS and EOS around a sentence, and the sentence's class in the place of the last tag."""
    is_marked = len(words) > 1 and words[0] == "BOS" and words[-1] == "EOS"
    return (words[1:-1], tags[1:-1]) if is_marked else (words, tags)
