"""What is special to one corpus or tool: each adapter turns its records into a text with a list of entities."""

from collections.abc import Callable, Iterator
from itertools import accumulate
from typing import Any, NamedTuple

from nerlab.corpus.formats.records.flattening import SPANS, Record, is_words
from nerlab.corpus.source import Source

Fields = dict[str, Any]
_ENDS = (("h", "t"), ("head", "tail"), ("subject", "object"), ("subj", "obj"))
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


def _named_ends(triple: Fields) -> Iterator[Fields]:
    for role in (role for pair in _ENDS for role in pair):
        name = triple.get(role)
        label = triple.get(f"{role}_type", triple.get(f"{role}-type"))
        pairs = (
            [(name[key], label.get(key)) for key in name]
            if isinstance(name, dict) and isinstance(label, dict)
            else [(name, label)]
        )
        yield from ({"text": text, "label": own} for text, own in pairs if type(text) is type(own) is str)


def _triples(record: Fields) -> Fields | None:
    """DuIE and CMeIE: a list of relations, whose two ends each have a name and a type."""
    for value in record.values():
        if ends := [end for triple in _objects(value) for end in _named_ends(triple)]:
            return _plain(record) | {"entities": list({(end["text"], end["label"]): end for end in ends}.values())}
    return None


def _head_and_tail(record: Fields) -> Fields | None:
    """OpenNRE and TACRED: a record for each pair of entities."""
    for pair in _ENDS:
        if all(isinstance(record.get(end), dict) and "type" in record[end] for end in pair):
            return _plain(record, "relation") | {"entities": [record[end] for end in pair]}
        if all(f"{end}_{part}" in record for end in pair for part in ("start", "end", "type")):
            words = {name: record[name] for name in ("token", "tokens") if name in record}
            spans = [
                {"start": record[f"{end}_start"], "end": int(record[f"{end}_end"]) + 1, "label": record[f"{end}_type"]}
                for end in pair
            ]
            return words | {"entities": spans} if words else None
    return None


def _argument(argument: Fields) -> Fields:
    renamed = {"role": "label", "argument": "text", "argument_start_index": "start"}
    return {renamed.get(key, key): value for key, value in argument.items() if value != []}


def _events(record: Fields) -> Fields | None:
    """DuEE, FewFC and their kin: each argument of an event is an entity, with its role as its label."""
    for name, value in record.items():
        inner = (own for event in _objects(value) for own in event.values()) if "event" in name.lower() else ()
        if arguments := [argument for own in inner for argument in _objects(own) if "role" in argument]:
            return _plain(record) | {"entities": list(map(_argument, arguments))}
    return None


def _docred(record: Fields) -> Fields | None:
    """Sentences of tokens, and clusters of mentions that each name their sentence."""
    if not (isinstance(record.get("sents"), list) and isinstance(record.get("vertexSet"), list)):
        return None
    origins = list(accumulate(map(len, record["sents"]), initial=0))
    places = {(origins[own["sent_id"]], *own["pos"], own["type"]) for cluster in record["vertexSet"] for own in cluster}
    spans = [
        {"start": origin + start, "end": origin + end, "label": label} for origin, start, end, label in sorted(places)
    ]
    return {"tokens": [word for sentence in record["sents"] for word in sentence], "entities": spans}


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
    texts = [own["sofaString"] for own in structures if "sofaString" in own]
    labelled = [own for own in structures if "end" in own and type(own.get("value", own.get("label"))) is str]
    labelled = [own for own in labelled if not own["%TYPE"].endswith((".Lemma", ".Stem"))]
    named = [own for own in labelled if "entit" in own["%TYPE"].lower()]
    spans = [
        {"start": own.get("begin", 0), "end": own["end"], "label": own.get("value", own.get("label"))}
        for own in named or labelled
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


ADAPTERS = {
    "triples": Adapter(_triples, "relations"),
    "head and tail": Adapter(_head_and_tail, "relations", repeats_texts=True),
    "events": Adapter(_events, "events"),
    "DocRED": Adapter(_docred, "relations and coreference"),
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
    has_entities = any(
        SPANS.search(key) and key != "labels" and _objects(value) for record in sample for key, value in record.items()
    )
    known = (name for name, adapter in ADAPTERS.items() if any(_rewritten(adapter, record) for record in sample))
    return None if has_entities else next(known, None)


def _merged(records: list[Record]) -> list[Record]:
    by_text: dict[str, Record] = {}
    for record, place in records:
        text = next((record[name] for name in ("text", "sentence", "token", "tokens") if name in record), record)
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
