"""The steps that follow recognising: the second pass over a document, quantities, and the wanted labels."""

import json

import docx
import pytest

import nerlab
from nerlab.inference.tagging.consistency import make_consistent


def second_pass(text, *spans):
    document = nerlab.Document(text, [nerlab.Span(*span[:3], confidence=span[3]) for span in spans])
    make_consistent(document)
    return [(span.start, span.text, span.label) for span in document.entities]


def test_a_name_gets_its_best_supported_label_wherever_it_stands():
    found = second_pass("林风来，林风走，林风笑", (0, 2, "PER", 0.9), (4, 6, "LOC", 0.5))
    assert found == [(0, "林风", "PER"), (4, "林风", "PER"), (8, "林风", "PER")]


def test_an_unsure_near_miss_gives_way():
    found = second_pass("林风来，林风走，林风笑", (0, 2, "PER", 0.9), (4, 6, "PER", 0.9), (8, 11, "PER", 0.4))
    assert found[-1] == (8, "林风", "PER")


def test_a_span_around_a_nested_name_is_no_near_miss():
    spans = (0, 2, "LOC", 0.9), (3, 5, "LOC", 0.9), (6, 9, "ORG", 0.4), (6, 8, "LOC", 0.9)
    assert second_pass("北京，北京，北京队，北京", *spans)[2:] == [
        (6, "北京队", "ORG"),
        (6, "北京", "LOC"),
        (10, "北京", "LOC"),
    ]


def test_a_name_is_not_marked_inside_a_latin_word():
    assert second_pass("Ann and Annual", (0, 3, "PER", 0.9)) == [(0, "Ann", "PER")]


@pytest.mark.parametrize(
    ("text", "label"),
    [
        ("2024年3月5日", "DATE"),
        ("二〇〇八年八月", "DATE"),
        ("下午三点半", "TIME"),
        ("3.5亿美元", "MONEY"),
        ("五百万元", "MONEY"),
        ("百分之三十", "PERCENT"),
        ("12.5%", "PERCENT"),
    ],
)
def test_quantities(text, label, write):
    [found] = nerlab.load(f"rules:{write('王芳 PER')}", rules="quantities").predict(f"王芳说是{text}。", labels=[label])
    assert [(span.text, span.label) for span in found.entities] == [(text, label)]


@pytest.mark.parametrize(("unit", "count"), [("line", 4), ("paragraph", 2), ("file", 1)])
def test_what_a_document_is(unit, count, cli, write):
    names = f"rules:{write('王芳 PER', 'names.tsv')}"
    assert cli("predict", names, write("王芳来了\n她坐下\n\n王芳走了"), "--document", unit).out.count("\n") == count


def test_a_word_file_is_read_with_its_tables_and_a_picture_is_passed_over(cli, write, tmp_path):
    (tmp_path / "in").mkdir()
    document = docx.Document()
    document.add_paragraph("王芳来了")
    document.add_table(1, 1).cell(0, 0).text = "请找王芳"
    document.save(tmp_path / "in" / "a.docx")
    write(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\xff\xfe", "in/b.png")
    printed = cli("predict", f"rules:{write('王芳 PER')}", tmp_path / "in")
    assert [json.loads(line)["text"] for line in printed.out.splitlines()] == ["王芳来了", "请找王芳"]
    assert "passed over: 1" in printed.err
