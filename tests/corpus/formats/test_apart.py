"""Texts that lie apart from their labels, and records in which the wrong field is near at hand."""

import json

import pytest

from nerlab import NerlabError
from nerlab.corpus.files.schema import Schema
from nerlab.corpus.io.reading import read_corpus

ROWS = [("苏青到了松江。", "苏青", "松江"), ("陈默离开桐庐。", "陈默", "桐庐"), ("方圆住在乌镇。", "方圆", "乌镇")]
WANTED = [pair for _, person, place in ROWS for pair in ((person, "PER"), (place, "LOC"))]
SPANS = [(0, 2, "PER"), (4, 6, "LOC")]
TAGS = ["B-PER", "I-PER", "O", "O", "B-LOC", "I-LOC", "O"]


def entities(corpus):
    return [(span.text, span.label) for document in corpus.documents for span in document.entities]


def spans_as(template):
    """A file with a line for each span of the text."""
    return lambda n, text: "".join(template.format(n=n, a=a, b=b, type=t, name=text[a:b]) for a, b, t in SPANS)


def columns(_, text):
    return "".join(f"{character} {tag}\n" for character, tag in zip(text, TAGS, strict=True))


def raw(_, text):
    return text


BRAT = spans_as("T{a}\t{type} {a} {b}\t{name}\n")
FOLDERS = {  # for each name, what each text adds to that file
    "two suffixes": {"{}.txtoriginal.txt": raw, "{}.txt": spans_as("{name}\t{a}\t{b}\t{type}\n")},
    "a suffix in the name": {"d{}.txt": raw, "d{}_labels.json": spans_as('{{"from":{a},"to":{b},"type":"{type}"}}\n')},
    "brat in two folders": {"text/{}.txt": raw, "gold/{}.ann": BRAT},
    "BioNLP": {"{}.txt": raw, "{}.a1": BRAT},
    "XML": {
        "{}.txt": raw,
        "{}.xml": lambda *row: "<a>" + spans_as('<e start="{a}" end="{b}" type="{type}"/>')(*row) + "</a>",
    },
    "one table": {"text/d{}.txt": raw, "all.tsv": spans_as("d{n}\t{type}\t{a}\t{b}\t{name}\n")},
    "two tables": {"a.tsv": lambda n, text: f"9{n}\t{text}\n", "b.tsv": spans_as("9{n}\t{type}\t{a}\t{b}\t{name}\n")},
    "texts beside whole copies": {"{}.txt": raw, "{}.conll": columns},
    "a script and an empty file": {"{}.conll": columns, "make.py": lambda *_: "print(1)\n", "9.conll": lambda *_: ""},
}


def folder_of(layout, folder):
    for name, content in layout.items():
        for n, (text, *_) in enumerate(ROWS):
            (path := folder / name.format(n)).parent.mkdir(exist_ok=True)
            with path.open("a", encoding="utf-8") as file:
                file.write(content(n, text))
    return folder


@pytest.mark.parametrize("layout", FOLDERS)
def test_a_folder(layout, tmp_path):
    assert entities(read_corpus(folder_of(FOLDERS[layout], tmp_path))) == WANTED


def test_files_that_are_left_out_are_counted(tmp_path):
    found = read_corpus(folder_of(FOLDERS["a script and an empty file"], tmp_path)).diagnostics.found
    assert sum(count for what, (count, *_) in found.items() if what.endswith("left out")) == 2


def test_strict_leaves_no_file_out(tmp_path):
    with pytest.raises(NerlabError, match=r"9\.conll"):
        read_corpus(folder_of(FOLDERS["a script and an empty file"], tmp_path), Schema(strict=True))


def test_a_table_that_names_an_absent_text_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("nerlab.corpus.formats.gathering._SAMPLE", 2)
    (folder_of(FOLDERS["one table"], tmp_path) / "text" / "d2.txt").unlink()
    with pytest.raises(NerlabError, match="'d2' is not in this folder"):
        read_corpus(tmp_path)


def listed(text, **more):
    return [
        {"start": a, "end": b, "word": text[a:b]} | {key: value or t for key, value in more.items()}
        for a, b, t in SPANS
    ]


def chat(*pairs):
    turns = ((text, json.dumps({"PER": [person], "LOC": [place]})) for text, person, place in pairs)
    return [
        {"role": role, "content": content}
        for pair in turns
        for role, content in zip(("user", "assistant"), pair, strict=True)
    ]


def end(text, n):
    return {"name": text[SPANS[n][0] : SPANS[n][1]], "pos": SPANS[n][:2], "type": SPANS[n][2]}


RECORDS = {
    "a mention's kind": lambda text, *_: {"text": text, "mentions": listed(text, mention_type="NAM", entity_type=None)},
    "a mark's kind": lambda text, *_: {"text": text, "spans": listed(text, type="entity", category=None)},
    "a title called text": lambda text, *_: {
        "text": "一条很长的标题",
        "body": text,
        "entities": listed(text, label=None),
    },
    "a text further down": lambda text, *_: {
        "snippet": {"content": text},
        "annotations": [{"at": {"start": a, "end": b}, "tag": t} for a, b, t in SPANS],
    },
    "a second copy as a string": lambda text, *_: {
        "text": text,
        "mask": listed(text, label=None),
        "span_labels": json.dumps(SPANS),
    },
    "an example in each chat": lambda *row: {"messages": chat(("张三去了北京", "张三", "北京"), row)},
    "a list of fields": lambda text, *_: ["标题", text, "新闻", listed(text, type=None)],
    "empty strings among spans": lambda text, *_: {
        "content": text,
        "outputs": {"annotation": {"T": ["", *listed(text, type="T", name=None)], "E": [""], "R": [""]}},
    },
    "relations beside POS": lambda text, a, b: {
        "text": text,
        "postag": [{"word": text, "pos": "n"}],
        "spo_list": [{"subject": a, "subject_type": "PER", "object": b, "object_type": "LOC"}],
    },
    "relations of objects": lambda text, *_: {"text": text, "spo_list": [{"h": end(text, 0), "t": end(text, 1)}]},
    "one relation": lambda text, *_: {"sentence": text, "subject_entity": end(text, 0), "object_entity": end(text, 1)},
    "arguments by role": lambda text, *_: {
        "content": text,
        "events": [{"args": {t: [{"span": [a, b], "word": text[a:b]}] for a, b, t in SPANS}}],
    },
    "HacRED": lambda text, *_: {
        "text": text,
        "sents_char": [list(text)],
        "labels_char": [{"r": "住", "h": 0, "t": 1}],
        "vertex_char": [[end(text, n) | {"sent_id": 0}] for n in (0, 1)],
    },
    "MAVEN": lambda text, *_: {
        "content": [{"tokens": ["序"]}, {"tokens": list(text)}],
        "events": [{"type": t, "mention": [{"sent_id": 1, "offset": [a, b]}]} for a, b, t in SPANS],
    },
    "ChFinAnn": lambda text, a, b: {
        "sentences": ["公告。", text],
        "ann_mspan2dranges": {a: [[1, 0, 2]], b: [[1, 4, 6]]},
        "ann_mspan2guess_field": {a: "PER", b: "LOC"},
    },
    "CoType": lambda text, a, b: {
        "sentText": text,
        "sentId": "1",
        "entityMentions": [{"start": 0, "text": a, "label": "PER"}, {"start": 1, "text": b, "label": "LOC"}],
    },
}


@pytest.fixture
def read(write):
    return lambda records: read_corpus(write(json.dumps(list(records)), "in.json"))


@pytest.mark.parametrize("shape", RECORDS)
def test_records(shape, read):
    assert entities(read(RECORDS[shape](*row) for row in ROWS)) == WANTED


@pytest.mark.parametrize("tags", [None, [None] * 3])
def test_tokens_that_nobody_tagged_are_left_out(tags, read):
    records = [{"tokens": list(text), "tags": TAGS} for text, *_ in ROWS]
    assert len(read([*records, {"tokens": list("陈默走"), "tags": tags}]).documents) == 3


@pytest.mark.parametrize(("other", "documents"), [({"spans": []}, 4), ({}, 5)])
def test_a_blank_is_unknown_where_others_say_that_they_have_none(other, documents, read):
    records = [{"text": text, "spans": SPANS} for text, *_ in ROWS]
    assert len(read([*records, {"text": "下雨了"} | other, {"text": "陈默走了"}]).documents) == documents


@pytest.mark.parametrize("spelling", [("{}B", "{}I"), ("{}(B)", "{}(I)"), ("{}-开始", "{}-中间")])
def test_a_beginning_and_an_inside_are_one_type(spelling, write):
    tags = [tag if tag == "O" else spelling["BI".index(tag[0])].format(tag[2:]) for tag in TAGS]
    blocks = ("".join(f"{character}\t{tag}\n" for character, tag in zip(text, tags, strict=True)) for text, *_ in ROWS)
    assert entities(read_corpus(write("\n".join(blocks)))) == WANTED
