"""Text to be tagged that comes in a sheet, a page or a folder."""

import csv
import json

import openpyxl
import pytest

ROWS = [["编号", "内容", "备注"], ["007", "他去了北京，\n很高兴", "=1+1"], ["008", "雨停了，大家都出门了", "-5"]]


@pytest.fixture
def predict(cli, write):
    return lambda *arguments, **options: cli(
        "predict", f"rules:{write('北京 LOC', 'names.tsv')}", *arguments, **options
    )


@pytest.fixture
def sheet(tmp_path):
    with (tmp_path / "in.csv").open("w", encoding="gb18030", newline="") as file:
        csv.writer(file).writerows(ROWS)
    return tmp_path / "in.csv"


def records(printed):
    return list(map(json.loads, printed.out.splitlines()))


def test_a_sheet_comes_back_with_its_columns_and_no_formula(predict, sheet, tmp_path):
    predict(sheet, "-o", tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(encoding="utf-8-sig", newline="") as file:
        header, first, second = csv.reader(file)
    assert (header, first[:3], second) == ([*ROWS[0], "entities"], [*ROWS[1][:2], "'=1+1"], [*ROWS[2], "[]"])
    assert json.loads(first[3])[0]["text"] == "北京"


def test_a_workbook_holds_text_as_text_and_can_be_tagged_again(predict, sheet, tmp_path):
    predict(sheet, "-o", tmp_path / "out.xlsx")
    row = openpyxl.load_workbook(tmp_path / "out.xlsx").active[2]
    assert [(cell.value, cell.data_type) for cell in row[:3]] == [(value, "s") for value in ROWS[1]]
    again = records(predict(tmp_path / "out.xlsx", "--text-field", "内容"))
    assert [(record["编号"], record["text"]) for record in again] == [tuple(row[:2]) for row in ROWS[1:]]


def test_two_columns_of_text_need_a_choice(predict, write):
    assert "--text-field" in predict(write("a,b\n他去了北京大学,她去了上海大学\n", "two.csv"), status=1).err


def test_a_sheet_with_no_header_loses_no_row(predict, write):
    assert len(records(predict(write("他去了北京\n她去了上海\n", "bare.csv")))) == 2


def test_a_page_gives_its_visible_text(predict, write):
    page = write("<title>t</title><script>x</script><p>在<b>北京</b> &amp; 上海</p><li>再见", "page.html")
    assert [record["text"] for record in records(predict(page))] == ["在北京 & 上海", "再见"]


def test_a_folder_is_read_in_the_order_of_its_names(predict, tmp_path):
    (tmp_path / "texts").mkdir()
    for name in ("10.txt", "2.txt", ".DS_Store"):
        (tmp_path / "texts" / name).write_text(name)
    assert [record["file"] for record in records(predict(tmp_path / "texts"))] == ["2.txt", "10.txt"]


def test_a_column_file_taken_for_text_is_refused(cli, write):
    assert "--from conll" in cli("predict", "zh", write("北 B-LOC\n京 I-LOC\n好 O\n吗 O\n"), status=1).err
