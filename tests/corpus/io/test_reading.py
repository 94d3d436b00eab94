import json

import pytest

from nerlab import NerlabError
from nerlab.corpus.files.schema import Schema
from nerlab.corpus.io.reading import read_corpus

CLEAN = "张 B-PER\n三 I-PER\n在 O\n北 B-LOC\n京 I-LOC\n\n他 O\n去 O\n上 B-LOC\n海 I-LOC\n"
WANTED = [("张三在北京", [(0, 2, "PER"), (3, 5, "LOC")]), ("他去上海", [(2, 4, "LOC")])]


def content(path, **options):
    return [(d.text, [span.key for span in d.entities]) for d in read_corpus(path, Schema(**options)).documents]


def numbered(separator):
    blocks = enumerate(CLEAN.strip().split("\n\n"), 1)
    return "".join(f"{n} {line}\n".replace(" ", separator) for n, block in blocks for line in block.split("\n"))


ORDINARY = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-le"),
    "gbk": CLEAN.encode("gbk"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(" ", "\t"),
    "trailing spaces": CLEAN.replace("\n", "  \n"),
    "no final newline": CLEAN.strip(),
    "blank lines": "\n\n" + CLEAN.replace("\n\n", "\n\n\n\n"),
    "lone tab": CLEAN.replace("\n\n", "\n\t\n"),
    "docstart": "-DOCSTART- O\n\n" + CLEAN,
    "header": "token tag\n" + CLEAN,
    "underscores": CLEAN.replace("-", "_"),
    "lower case": CLEAN.replace("B-", "b-").replace("I-", "i-").replace(" O\n", " o\n"),
    "bmes": CLEAN.replace("I-", "E-"),
    "bilou": CLEAN.replace("I-", "L-"),
    "iob1": CLEAN.replace("B-", "I-"),
    "positions": CLEAN.replace(" ", "0\t"),
    "csv with a lone comma": CLEAN.replace(" ", ",").replace("\n\n", "\n,\n"),
    "semicolons under a title": "My corpus\nToken;Tag\n" + CLEAN.replace(" ", ";"),
    "csv with ids": "sentence_id,word,label\n" + numbered(","),
    "csv with ids and no header": numbered(","),
    "tsv with ids": "Sentence #\tWord\tTag\n" + numbered("\t"),
    "word/tag": "张三/PER 在/O 北京/LOC\n他/O 去/O 上海/LOC",
    "lists": "\n".join(
        json.dumps({"tokens": block.split()[::2], "ner_tags": block.split()[1::2]}) for block in CLEAN.split("\n\n")
    ),
}


@pytest.mark.parametrize("name", ORDINARY)
def test_an_ordinary_file_reads_as_a_clean_one(name, write):
    assert content(write(ORDINARY[name])) == WANTED


@pytest.mark.parametrize(
    ("text", "encoding"), [("臺 B-LOC\n灣 I-LOC\n大 O\n學 O\n", "big5"), ("José B-PER\nwas O\n\nZoë B-PER\n", "cp1252")]
)
def test_a_short_legacy_file_is_guessed_aloud(text, encoding, write, capsys):
    assert content(write(text.encode(encoding))) == content(write(text))
    assert encoding in capsys.readouterr().err


@pytest.mark.parametrize("token", ["#", "#tag", '"', " ", "\u3000", "\xa0", "😀", "\u2028", "\x0c", ",", "-"])
@pytest.mark.parametrize("separator", [" ", "\t", ","])
def test_odd_tokens_stay_tokens(token, separator, write):
    text = f"{token}{separator}O\n" + CLEAN.replace(" ", separator).replace("在", token)
    assert content(write(text))[0][0] == f"{token}张三{token}北京"


@pytest.mark.parametrize(("start", "end"), [(1, 3), (2, 4), (1, 2), (2, 3)])
def test_offsets_are_recognised_from_the_surface_text(start, end, write):
    entity = {"start": start, "end": end, "label": "LOC", "text": "北京"}
    assert content(write(json.dumps({"text": "😀北京啊", "entities": [entity]}))) == [("😀北京啊", [(1, 3, "LOC")])]


@pytest.mark.parametrize(
    "record",
    [
        {"text": "在北京", "entities": [{"id": 1, "label": "LOC", "start_offset": 1, "end_offset": 3}]},
        {"data": "在北京", "label": [[1, 3, "LOC"]]},
        {"text": "在北京", "labels": [[1, 3, "LOC"]]},
        {"text": "在北京", "label": {"LOC": {"北京": [[1, 2]]}}},
        [{"text": "在北京", "label": [{"start": 1, "end": 3, "labels": ["LOC"]}]}],
        [
            {
                "data": {"ner": "在北京"},
                "annotations": [{"result": [{"value": {"start": 1, "end": 3, "labels": ["LOC"]}}]}],
            }
        ],
    ],
)
def test_other_shapes_of_the_tools_exports(record, write):
    assert content(write(json.dumps(record))) == [("在北京", [(1, 3, "LOC")])]


def test_numbered_tags_need_names(write):
    path = write('{"tokens": ["Ann", "ran"], "ner_tags": [1, 0]}')
    with pytest.raises(NerlabError, match="--tag-names"):
        content(path)
    assert content(path, tag_names=("O", "B-PER")) == [("Ann ran", [(0, 3, "PER")])]


def test_ill_formed_tags_are_repaired_and_counted_or_refused(write):
    path = write(CLEAN.replace("上 B-LOC", "上 I-LOC"))
    assert content(path) == WANTED
    [(count, place)] = read_corpus(path).diagnostics.found.values()
    assert (count, place.line) == (1, 9)
    with pytest.raises(NerlabError, match=r"file.txt:9: I-LOC cannot follow O"):
        content(path, strict=True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        (CLEAN.replace("去 O", "去"), "file.txt:8: expected 2 columns"),
        (CLEAN.replace("去 O", "去 X"), "file.txt:8: 'X' is not a tag"),
        (CLEAN.encode().replace("去".encode(), b"\xe5\x8e"), "file.txt:8: .* damaged"),
        ('{"text": "a"}\n{"text": "b"', "file.txt:2: this is not valid JSON"),
        ('{"text": "a", "label": [[0, 9, "X"]]}', "file.txt:1: the span 0–9"),
        ('{"text": "a", "x": ' + "[" * 5000 + "]" * 5000 + "}", "nest up to"),
        ('```json\n{"text": "a"}\n```', "file.txt:1: '```json' stands before the JSON"),
        (b"PK\3\4\xff\0", "archive is truncated or damaged"),
        (b"\x7fELF\2\1\1" + bytes(9) + b"\3\0\xb7\0", "not a text file"),
        ("今天天气很好。\n我们去北京。\n", "no labels were recognised"),
    ],
    ids=range(11),
)
def test_a_mistake_names_its_place_and_cause(text, message, write):
    with pytest.raises(NerlabError, match=message):
        content(write(text))


@pytest.mark.parametrize(
    ("name", "documents", "spans"),
    [
        ("resume/test.char.bmes", 477, 1630),
        ("weibo/weiboNER_2nd_conll.test", 270, 418),
        ("uner_zh/zh_gsdsimp-ud-test.iob2", 500, 763),
        ("wnut17/emerging.test.annotated", 1287, 1079),
        ("wnut17/wnut17train.conll", 3394, 1975),
        ("conll2000/test.txt", 2012, 23852),
        ("ud_atis/en_atis-ud-test.conllu", 586, 6580),
        ("pku/pku_test_gold.utf8", 1944, 104372),
        ("annotation/brat", 1, 7),
        ("annotation/doccano.jsonl", 3, 4),
        ("annotation/label_studio.json", 1, 1),
        ("annotation/yedda.txt.ann", 60, 55),
    ],
)
def test_real_files_have_their_published_counts(name, documents, spans, corpora):
    found = content(corpora / name)
    assert (len(found), sum(len(keys) for _, keys in found)) == (documents, spans)


def test_resume_has_two_ill_formed_transitions(corpora):
    assert [count for count, _ in read_corpus(corpora / "resume/train.char.bmes").diagnostics.found.values()] == [2]
