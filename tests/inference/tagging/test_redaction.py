"""Redaction hides all that any source found, and can be undone."""

import csv
import json

import openpyxl
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nerlab

NAMES = {"王芳": "PER", "王芳芳": "PER", "芳草公司": "ORG", "公司路": "LOC", "Ann Lee": "PER"}
NUMBERS = ["13812345678", "010-8888 6666", "110105 19491231 002X", "４１１１ １１１１ １１１１ １１１１", "京A12345"]


@pytest.fixture(scope="module")
def name_list(tmp_path_factory):
    path = tmp_path_factory.mktemp("names") / "names.tsv"
    path.write_text("".join(f"{name}\t{label}\n" for name, label in NAMES.items()), "utf-8")
    return f"rules:{path}"


PIECES = st.sampled_from(
    [
        *(f"“{name}”" if name.isascii() else name for name in NAMES),
        *(f"是{number}，" for number in NUMBERS),
        "芳",
        "草",
        "路",
        "在",
        "\n",
        "[PER1]",
        "。",
    ]
)


@given(st.lists(st.lists(PIECES, max_size=8).map("".join), min_size=1, max_size=3))
def test_nothing_found_stays_in_sight_and_restoring_gives_the_input(name_list, texts):
    tagger = nerlab.load(name_list)
    redactor = nerlab.Redactor(tagger)
    found = {span.text for document in tagger.predict(texts) for span in document.entities}
    for text, safe in zip(texts, redactor.redact_all(texts), strict=True):
        assert not [string for string in [*found, *NUMBERS] if string in safe]
        assert redactor.restore(safe) == text


def rows_in(path):
    if path.suffix == ".parquet":
        return pq.read_table(path).to_pylist()
    if path.suffix == ".xlsx":
        header, *rows = openpyxl.load_workbook(path).active.values
        return [dict(zip(header, row, strict=True)) for row in rows]
    lines = path.read_text("utf-8-sig").splitlines()
    return list(csv.DictReader(lines) if path.suffix == ".csv" else map(json.loads, lines))


@pytest.mark.parametrize("suffix", [".jsonl", ".csv", ".xlsx", ".parquet"])
def test_records_stay_records_and_the_key_brings_them_back(suffix, name_list, cli, write, tmp_path):
    rows = [{"id": "13800000001", "text": "王芳来了", "phone": "13812345678", "note": "问王芳"}]
    safe, back, key = tmp_path / f"safe{suffix}", tmp_path / f"back{suffix}", tmp_path / "key.json"
    options = ["--to", "redacted", "-o", safe, "--keep-field", "id", "--key", key]
    cli("predict", name_list, write(json.dumps(rows[0]), "in.jsonl"), *options)
    assert rows_in(safe) == [{"id": "13800000001", "text": "[PER1]来了", "phone": "[PHONE1]", "note": "问[PER1]"}]
    assert key.stat().st_mode & 0o077 == 0
    cli("restore", safe, "--key", key, "-o", back)
    assert rows_in(back) == rows


@pytest.fixture
def redacted(write, cli):
    names = "rules:" + str(write("/(?<=。)王芳/\tPER\n李明\tPER"))
    return lambda text, *more: cli("predict", names, "--text", text, "--to", "redacted", *more).out.rstrip("\n")


def test_a_name_keeps_its_stand_in_even_where_the_model_missed_it(redacted):
    assert redacted("王芳见了李明。王芳走了") == "[PER1]见了[PER2]。[PER1]走了"


def test_a_mask_keeps_the_length(redacted):
    assert redacted("他见了李明", "--mask") == "他见了**"


@pytest.mark.parametrize(
    ("number", "label"),
    [
        ("13800138000", "PHONE"),
        ("＋８６ １３８ ００１３ ８０００", "PHONE"),
        ("010-62751234", "PHONE"),
        ("11010519491231002X", "ID_CARD"),  # the standard's own example
        ("4111 1111 1111 1111", "BANK_CARD"),
        ("a.b@example.com", "EMAIL"),
    ],
)
def test_personal_details_are_found(number, label, redacted):
    assert redacted(f"请联系{number}谢谢") == f"请联系[{label}1]谢谢"


@pytest.mark.parametrize("number", ["110105194912310021", "4111111111111112"])
def test_a_number_with_a_wrong_check_digit_is_hidden_too(number, redacted):
    assert number not in redacted(f"订单{number}")
