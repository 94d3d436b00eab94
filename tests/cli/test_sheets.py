"""Sheets and folders on their way through `predict`."""

import csv
import datetime
import gzip
import json

import openpyxl
import pytest

TEXTS = ["王芳去年搬到了杭州。", "李建国在南京开了一家书店。", "雨停了;张伟才出门。"]


@pytest.fixture
def predict(write, cli):
    names = "rules:" + str(write("王芳\tPER\n", "names.tsv"))
    return lambda *more: [json.loads(line) for line in cli("predict", names, *more).out.splitlines()]


@pytest.mark.parametrize("first", [["text"], [], ["这本书的内容讲的是童年"]])
def test_a_sheet_of_one_column_loses_nothing(first, predict, write):
    found = [record["text"] for record in predict(write("\n".join(first + TEXTS), "in.csv"))]
    assert found == [text for text in first + TEXTS if text != "text"]


def test_a_packed_sheet_keeps_its_columns(predict, write, tmp_path):
    predict(write(gzip.compress("id,text\n007,王芳到了\n".encode()), "in.csv.gz"), "-o", tmp_path / "out.csv")
    [row] = csv.DictReader((tmp_path / "out.csv").read_text("utf-8-sig").splitlines())
    assert (row["id"], row["text"]) == ("007", "王芳到了")


def test_a_guarded_cell_is_read_as_it_was_typed(predict, write, tmp_path):
    predict(write("text,phone\n@王芳,+86 0\n", "in.csv"), "-o", tmp_path / "once.csv")
    assert [(record["text"], record["phone"]) for record in predict(tmp_path / "once.csv")] == [("@王芳", "+86 0")]


def test_a_bad_row_can_be_skipped(predict, write):
    assert len(predict(write("id,text\n1,甲\n2,乙,丙\n3,丁\n", "in.csv"), "--skip-bad")) == 2


def test_a_workbook_keeps_its_dates_and_its_long_numbers(predict, write, tmp_path):
    book = openpyxl.Workbook()
    for row in (["text", "day"], [TEXTS[0], datetime.datetime(2020, 1, 2)]):
        book.active.append(row)
    book.save(tmp_path / "in.xlsx")
    predict(tmp_path / "in.xlsx", "-o", tmp_path / "dates.xlsx")
    predict(write(json.dumps({"text": "甲", "id": 10**18 + 1}), "in.jsonl"), "-o", tmp_path / "ids.xlsx")
    cells = [openpyxl.load_workbook(tmp_path / name).active["B2"].value for name in ("dates.xlsx", "ids.xlsx")]
    assert cells == [datetime.datetime(2020, 1, 2), str(10**18 + 1)]


def test_a_null_text_keeps_its_row(predict, write):
    assert [
        record["id"] for record in predict(write('{"id": 1, "text": null}\n{"id": 2, "text": "甲"}', "in.jsonl"))
    ] == [1, 2]


def test_an_output_inside_the_input_folder_is_never_read(predict, write, tmp_path):
    (tmp_path / "news").mkdir()
    write("\n".join(TEXTS), "news/a.txt")
    predict(tmp_path / "news", "-o", tmp_path / "news/out.jsonl")
    assert len((tmp_path / "news/out.jsonl").read_bytes().splitlines()) == len(TEXTS)
