"""Schemas, what is accounted for, and the containers that a corpus may come in."""

import gzip
import json
import zipfile
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nerlab import Document, NerlabError, Span
from nerlab.corpus.files.schema import Schema
from nerlab.corpus.formats import WRITERS
from nerlab.corpus.formats.writers.target import Target
from nerlab.corpus.io.reading import read_corpus
from nerlab.corpus.io.streaming import read_blocks
from nerlab.corpus.io.writing import write_documents

COLUMNS = "Ann B-PER\nleft O\nOslo B-LOC\n\n"
RECORD = {"text": "他在北京", "entities": [{"start": 2, "end": 4, "label": "LOC"}]}


def names(path):
    return [(span.text, span.label) for document in read_corpus(path).documents for span in document.entities]


def warnings(path):
    return " ".join(read_corpus(path).diagnostics.found)


def test_a_printed_schema_can_be_mended_and_given_back(cli, write, tmp_path, tiny):
    path = write("Ann B-PER B-X\nleft O O\nOslo B-LOC B-Y\n\n" * 3)
    printed = cli("schema", path).out
    assert 'format: "conll"' in printed and "tag_column: 3" in printed
    schema = write(printed.replace("tag_column: 3", "tag_column: 2"), "schema.yaml")
    assert '"PER"' in cli("convert", path, "-", "--schema", schema).out
    assert (
        "PER"
        in cli(
            "train", *tiny("hmm", "data=files", f"data.train={path}", f"data.schema={schema}", f"run_dir={tmp_path}/r")
        ).out
    )


MARKED = json.dumps({"id": 1, "sentence": "<PER>Ann</PER> left"})
ASKED = "\n".join(json.dumps({"input": f"Find names: {name} left", "output": f"PER: {name}"}) for name in ("Ann", "Bo"))


@pytest.mark.parametrize(
    "content",
    [
        "word;tag\nAnn;PER-B\nLee;PER-I\nleft;other\n",
        "zh:李 B-PER\nzh:明 I-PER\nzh:来 O\n",
        "Ann/B-PER left/O Oslo/B-LOC\n",
        "Ann left Oslo ||| B-PER O B-LOC\n",
        'text,spans\nAnn left,"[[0, 3, ""PER""]]"\n',
        "李明来了\t0 1 PER\n王芳走了\t0 1 PER\n",
        '{"text": "Ann left", "name": "Ann", "label": "PER", "start": 0, "end": 3}',
        MARKED,
        ASKED,
    ],
    ids=["csv", "prefix", "word_pos", "parallel", "rows", "standoff", "grouped", "marked", "answers"],
)
def test_the_whole_schema_given_back_reads_the_same(content, write):
    path = write(content)
    inferred = read_corpus(path)
    told = read_corpus(path, Schema().completed_from(write(inferred.schema.dumps(), "schema.yaml")))
    assert told.documents == inferred.documents and told.documents[0].entities
    assert told.schema == inferred.schema
    assert "no effect" not in " ".join(told.diagnostics.found)


@pytest.mark.parametrize(
    ("content", "schema", "wanted"),
    [
        ("Ann|B-PER\nleft|O\n", Schema(format="csv", separator="|"), [("Ann", "PER")]),
        (
            "Ann P\nLee P\nleft x\n\nBo P\n",
            Schema(tag_spelling="runs", outside_tags=("x",)),
            [("Ann Lee", "P"), ("Bo", "P")],
        ),
        ("name kind\nAnn B-PER\nleft O\n", Schema(header=1), [("Ann", "PER")]),
        ('{"text": "a b c d", "x": [{"i": 2, "j": 3, "type": "X"}]}', Schema(length_field="j"), [("b c", "X")]),
    ],
    ids=["separator", "spelling", "header", "length"],
)
def test_readers_do_as_the_schema_says(content, schema, wanted, write):
    documents = read_corpus(write(content), schema).documents
    assert [(span.text, span.label) for document in documents for span in document.entities] == wanted


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("tag_spelling: run", "Did you mean runs"),
        ("header: 99", "there is no line 99"),
        ("separator: ab", "separator must be one character"),
        ("format: csv\nseparator: ' '\nid_columns: [7]", "do not fit in 2 columns"),
        ("id_columns: [a]", "a list of whole numbers"),
    ],
)
def test_a_schema_that_cannot_be_followed_is_refused(lines, message, write):
    with pytest.raises(NerlabError, match=message):
        read_corpus(write(COLUMNS), Schema().completed_from(write(lines, "schema.yaml")))


def test_a_part_of_the_schema_that_was_not_followed_is_named(write):
    with pytest.raises(NerlabError, match="--label-field kind has no effect"):
        read_corpus(write(json.dumps(RECORD)), Schema(label_field="kind"))


def test_a_misspelt_key_of_a_schema_is_refused(cli, write):
    assert (
        "Did you mean tag_column"
        in cli("convert", write(COLUMNS), "-", "--schema", write("tag_colum: 2", "s"), status=1).err
    )


@pytest.mark.parametrize(
    "more",
    [{"status": "discarded"}, {"answer": "reject"}, {"output": "[]"}, {"data": [{"a": [1]}]}, {"entities.x": 1}],
    ids=str,
)
def test_no_other_field_changes_how_our_jsonl_is_read(more, write):
    [document] = read_corpus(write(json.dumps(RECORD | more))).documents
    assert document == Document("他在北京", [Span(2, 4, "LOC")], meta=more)


def test_a_field_that_quotes_the_text_and_was_not_read_is_named(write):
    assert "'people'" in warnings(write(json.dumps(RECORD | {"text": "他在北京见了周岚", "people": ["周岚"]})))


def test_a_file_with_no_spans_says_so(write):
    assert "no spans were found" in warnings(write('{"text": "他在北京", "topic": "travel"}'))


@pytest.mark.parametrize(
    ("content", "wanted"),
    [
        ("Ann B-First Name\nleft O\nOslo B-LOC\n", [("Ann", "First Name"), ("Oslo", "LOC")]),
        ("Oslo B-ORG B-LOC\nZoo I-ORG\nis O\nshut O\n", [("Oslo", "LOC"), ("Oslo Zoo", "ORG")]),
        (
            "nlu:\n- intent: go\n  examples: |\n    - to [Oslo](city)\n- synonym: a\n  examples: |\n    - [b](c)\n",
            [("Oslo", "city")],
        ),
        (
            '<x>\n<NamedEntity begin="3" end="7" value="LOC"/>'
            '<Token begin="0" end="2"/><Sofa sofaString="😀 Oslo"/></x>',
            [("Oslo", "LOC")],
        ),
        (
            "sentence,entity,type\n周岚昨天到了桐乡,周岚,人名\n周岚昨天到了桐乡,桐乡,地名\n",
            [("周岚", "人名"), ("桐乡", "地名")],
        ),
        (
            '{"content": "他在北京", "marks": [{"type": "T", "name": "地名", "value": "北京", "start": 2, "end": 4}]}',
            [("北京", "地名")],
        ),
        (
            '{"content": "周岚在桐乡", "prompt": "人名", "result_list": [{"text": "周岚", "start": 0, "end": 2}]}\n'
            '{"content": "周岚在桐乡", "prompt": "周岚的住处", '
            '"result_list": [{"text": "桐乡", "start": 3, "end": 5}]}',
            [("周岚", "人名")],
        ),
        ("好\tO\n\ud83d\tB-X\n\ude00\tI-X\n".encode(errors="surrogatepass"), [("😀", "X")]),
    ],
    ids=["spaces in a label", "stacked", "rasa", "xmi", "mentions", "colabeler", "uie", "cesu-8"],
)
def test_a_kind_of_file(content, wanted, write):
    assert names(write(content)) == wanted


def task(text, **value):
    return json.dumps([{"data": {"text": text}, "annotations": [{"result": [{"value": value | {"labels": ["LOC"]}}]}]}])


def test_a_label_studio_task_in_html_is_read_as_its_visible_text(write):
    content = task("<p>R&amp;D in <b>Oslo</b></p>", start="/p", startOffset=0, globalOffsets={"start": 7, "end": 11})
    assert names(write(content)) == [("Oslo", "LOC")]


def test_a_label_studio_task_that_holds_an_address_is_refused(write):
    with pytest.raises(NerlabError, match="holds the address"):
        names(write(task("/data/upload/1/a.txt", start=0, end=4)))


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def test_a_zip_that_holds_one_corpus_is_read(tmp_path):
    assert names(zipped(tmp_path / "a.zip", {"a/train.txt": COLUMNS, "README.md": "hello", "__MACOSX/._a": ""}))


def test_one_of_several_members_may_be_named(tmp_path):
    path = zipped(tmp_path / "a.zip", {"train.txt": COLUMNS, "dev.txt": COLUMNS})
    assert names(path / "dev.txt")


@pytest.mark.parametrize("member", ["a.txt", "xl/workbook.xml", None])
def test_what_unpacks_past_the_limit_is_refused(member, tmp_path, write):
    content = b" " * 51_000_000
    with pytest.raises(NerlabError, match="unpacks to too much"):
        names(zipped(tmp_path / "a.zip", {member: content}) if member else write(gzip.compress(content)))


@pytest.mark.parametrize("name", sorted(set(WRITERS) - {"html", "colour", "brat"}))
@settings(max_examples=25)
@given(data=st.data())
def test_a_damaged_file_is_read_or_refused(name, data):
    documents = [Document("李明在北京 😀", [Span(0, 2, "PER"), Span(3, 5, "LOC")])] * 3
    with TemporaryDirectory() as folder:
        write_documents(documents, path := Path(folder) / f"file.{name}", name, Target())
        content = bytearray(path.read_bytes())
        for _ in range(data.draw(st.integers(1, 3))):
            start = len(content) * data.draw(st.integers(0, 1000)) // 1000  # a workbook's size varies with the time
            junk = st.sampled_from([b"", b"\n", b'"', b"\t", b",", b"{", b"]", b"9", b"\xff", b"null", b"-"])
            content[start : start + data.draw(st.integers(0, 9))] = data.draw(junk)
        path.write_bytes(content)
        with suppress(NerlabError):
            assert all(span.text for document in read_corpus(path).documents for span in document.entities)
        with suppress(NerlabError):
            list(read_blocks(str(path), Schema(), False))
