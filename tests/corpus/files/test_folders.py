"""Folders and archives; the records of other tasks; and nerlab's own JSONL."""

import json
import tarfile
import zipfile

import pytest

from nerlab import NerlabError
from nerlab.corpus.files.schema import Schema
from nerlab.corpus.io.reading import read_corpus

ROWS = [("苏青到了松江。", "苏青", "松江"), ("陈默离开桐庐。", "陈默", "桐庐"), ("方圆住在乌镇。", "方圆", "乌镇")]
WANTED = [pair for _, person, place in ROWS for pair in ((person, "PER"), (place, "LOC"))]


def entities(path, **options):
    return [
        (span.text, span.label) for each in read_corpus(path, Schema(**options)).documents for span in each.entities
    ]


def warnings(path):
    return " ".join(f"{what} {place}" for what, (_, place) in read_corpus(path).diagnostics.found.items())


def record_of(text, *_):
    return {"text": text, "entities": [{"start": 0, "end": 2, "label": "PER"}, {"start": 4, "end": 6, "label": "LOC"}]}


@pytest.fixture
def jsonl(write):
    return lambda records: write("\n".join(json.dumps(record, ensure_ascii=False) for record in records), "in.jsonl")


@pytest.fixture
def folder(tmp_path):
    def fill(files):
        for name, content in files.items():
            (path := tmp_path / "corpus" / name).parent.mkdir(parents=True, exist_ok=True)
            path.write_text(content if isinstance(content, str) else json.dumps(content), "utf-8")
        return tmp_path / "corpus"

    return fill


@pytest.mark.parametrize("kind", ["folder", "zip", "tar"])
def test_files_in_different_formats_are_read_in_order(kind, folder, tmp_path):
    marked = "[@方圆#PER*]住在[@乌镇#LOC*]。"
    path = folder(
        {"1.json": record_of(*ROWS[0]), "2.json": record_of(*ROWS[1]), "10.ann": marked, "README.md": "About"}
    )
    if kind == "zip":
        with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
            for file in path.iterdir():
                archive.write(file, file.name)
    with tarfile.open(tmp_path / "a.tar.gz", "w:gz") as packed:
        packed.add(path, "../corpus")
    assert entities({"folder": path, "zip": tmp_path / "a.zip", "tar": tmp_path / "a.tar.gz"}[kind]) == WANTED


def test_a_file_that_cannot_be_read_is_named(folder):
    with pytest.raises(NerlabError, match=r"notes\.txt"):
        entities(folder({"1.json": record_of(*ROWS[0]), "notes.txt": "nothing is labelled here"}))


def test_splits_that_are_read_as_one_are_pointed_out(folder):
    assert "test files" in warnings(folder({"train.json": record_of(*ROWS[0]), "test.json": record_of(*ROWS[1])}))


@pytest.mark.parametrize("labels", ["{1}\t0\t2\tPER\n{2}\t4\t6\tLOC\n", "label,start,end\nPER,0,2\nLOC,4,6\n"])
def test_texts_beside_their_labels(labels, folder):
    files = {f"text/{n}.txt": row[0] for n, row in enumerate(ROWS)}
    assert entities(folder(files | {f"gold/{n}.tsv": labels.format(*row) for n, row in enumerate(ROWS)})) == WANTED


def test_another_annotators_share_is_not_taken_for_empty(folder):
    def export(done):
        return "\n".join(
            json.dumps(record_of(*row) | ({} if n in done else {"entities": []})) for n, row in enumerate(ROWS)
        )

    documents = read_corpus(folder({"a.jsonl": export({0}), "b.jsonl": export({1, 2})})).documents
    assert [len(document.entities) for document in documents] == [2, 2, 2]


def test_a_warning_names_the_archive_and_not_where_it_was_unpacked(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("one.txt", ROWS[0][0])
        archive.writestr("one.ann", "T1\tPER 0 2\t苏青\nR1\tAt Arg1:T1 Arg2:T1\n")
    assert "a.zip/one.ann:2" in warnings(tmp_path / "a.zip")


SHAPES = {
    "triples": lambda text, a, b: {
        "text": text,
        "spo_list": [{"subject": a, "subject_type": "PER", "object": {"@value": b}, "object_type": {"@value": "LOC"}}],
    },
    "pairs": lambda text, a, b: {
        "token": list(text),
        "subj_start": 0,
        "subj_end": 1,
        "subj_type": "PER",
        "obj_start": 4,
        "obj_end": 5,
        "obj_type": "LOC",
    },
    "events": lambda text, a, b: {
        "text": text,
        "event_list": [
            {
                "arguments": [
                    {"argument_start_index": 0, "role": "PER", "argument": a},
                    {"argument_start_index": 4, "role": "LOC", "argument": b},
                ]
            }
        ],
    },
    "document": lambda text, a, b: {
        "sents": [list(text[:4]), list(text[4:])],
        "vertexSet": [[{"sent_id": n, "pos": [0, 2], "type": label}] for n, label in enumerate(["PER", "LOC"])],
    },
    "segments": lambda text, a, b: {
        "data": [{"text": a, "entity": "PER"}, {"text": text[2:4]}, {"text": b, "entity": "LOC"}]
    },
    "a misleading name": lambda text, a, b: {"text": text, "event_places": record_of(text)["entities"]},
    "a name with id in it": lambda text, a, b: {"text": text, "identified_entities": record_of(text)["entities"]},
    "a constant beside the text": lambda text, a, b: {
        "context": "一个很长的固定的说明文字",
        "post": text,
        "spans": record_of(text)["entities"],
    },
    "an attribute": lambda text, a, b: {
        "text": text,
        "spans": [
            {"start": s["start"], "end": s["end"], "class": s["label"], "attributes": {"type": "x"}}
            for s in record_of(text)["entities"]
        ],
    },
    "an example": lambda text, a, b: {
        "task": "如<类>名</类>",
        "answer_text": f"<PER>{a}</PER>{text[2:4]}<LOC>{b}</LOC>",
    },
}


@pytest.mark.parametrize("shape", SHAPES)
def test_the_entities_of_records_in_other_shapes(shape, jsonl):
    assert entities(jsonl(SHAPES[shape](*row) for row in ROWS)) == WANTED


def test_it_says_that_relations_are_not_used(jsonl):
    assert "relations are not used" in warnings(jsonl(SHAPES["triples"](*row) for row in ROWS))


def test_a_null_annotation_is_left_out_with_a_count(jsonl):
    records = [
        {"text": "苏青到了", "spans": [[0, 2, "PER"]]},
        {"text": "下雨", "spans": []},
        {"text": "陈默走了", "spans": None},
    ]
    assert [document.text for document in read_corpus(jsonl(records)).documents] == ["苏青到了", "下雨"]
    assert "nobody has annotated" in warnings(jsonl(records))


def test_a_docbins_missing_tokens_are_unknown(tmp_path):
    spacy = pytest.importorskip("spacy")
    doc = spacy.blank("en")("Ann lives in Oslo")
    doc.set_ents([doc[:1].char_span(0, 3, "PER")], outside=[doc[1:3]], default="missing")
    spacy.tokens.DocBin(docs=[doc]).to_disk(tmp_path / "a.spacy")
    assert entities(tmp_path / "a.spacy") == [("Ann", "PER"), ("Oslo", "?")]


@pytest.mark.parametrize("spelling", ["{label}+{role}", "{role}－{label}", "{role}@{label}", "{label}::{role}"])
def test_any_mark_may_part_a_position_from_its_label(spelling, write):
    tags = [spelling.format(role=role, label=label) if label else "O" for label in ("PER", "", "LOC") for role in "bi"]
    rows = ("".join(f"{character}\t{tag}\n" for character, tag in zip(text, tags, strict=False)) for text, *_ in ROWS)
    assert entities(write("\n".join(rows))) == WANTED


def test_a_beginning_and_an_inside_are_never_two_types(jsonl):
    spans = [[0, 1, "人名b"], [1, 2, "人名i"]]
    with pytest.raises(NerlabError, match="would be tags"):
        entities(jsonl({"text": text, "label": spans} for text, *_ in ROWS))


def test_our_own_offsets_mean_what_they_say(jsonl):
    records = [{"text": f"the Smiths came {n}", "entities": [{"start": 4, "end": 9, "label": "PER"}]} for n in range(5)]
    assert entities(jsonl(records), offsets="characters", strict=True) == [("Smith", "PER")] * 5
    with pytest.raises(NerlabError, match="many offsets look wrong"):
        entities(jsonl(records))


def test_repeats_are_no_evidence_for_a_way_of_counting(jsonl):
    records = [{"text": text, "label": [[0, 2, "PER"]]} for text in ["苏青到了松江"] + ["陈默说，雨停了"] * 6]
    assert {name for name, _ in entities(jsonl(records))} == {"苏青", "陈默"}
