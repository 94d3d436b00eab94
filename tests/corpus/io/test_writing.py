import csv
import json
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from hypothesis import given
from hypothesis import strategies as st

from nerlab import Document, NerlabError, Span
from nerlab.corpus.formats.writers.target import Target
from nerlab.corpus.io.reading import read_corpus
from nerlab.corpus.io.writing import write_documents

LOSSLESS = ["jsonl", "cluener", "doccano", "label_studio", "brat", "docbin"]
FLAT = ["conll", "conllu", "csv", "tsv", "yedda"]


@st.composite
def documents(draw, overlapping):
    """Each starts with an entity, so that there is something from which to detect the format."""
    text = "北京市" + draw(st.text("南京#\"',;=@ \u3000\xa0😀1a_-/<\u2028" + "\n\t" * overlapping, max_size=12)) + "。"
    cuts = draw(st.lists(st.integers(3, len(text)), max_size=6))
    cuts = cuts if overlapping else sorted(cuts)
    labels = st.sampled_from(["PER", "地名", "creative-work"])
    keys = {(a, b, draw(labels)) for a, b in zip(cuts[::2], cuts[1::2], strict=False) if a < b}
    spans = [Span(*key) for key in sorted({(0, 3, "LOC"), *keys}) if text[key[0]] != "\n" != text[key[1] - 1]]
    return Document(text, spans)


@pytest.mark.parametrize("name", LOSSLESS + FLAT)
@given(data=st.data())
def test_a_round_trip_keeps_text_and_spans(name, data):
    written = data.draw(st.lists(documents(name in LOSSLESS), min_size=1, max_size=3))
    target = Target(data.draw(st.sampled_from(["bio", "bioes", "bmewo_plus", "iob1", "bilou"])))
    with TemporaryDirectory() as folder:
        write_documents(written, path := Path(folder) / "out", name, target)
        corpus = read_corpus(path)
    assert corpus.format == name
    assert [(d.text, d.entities) for d in corpus.documents] == [(d.text, d.entities) for d in written]
    assert not target.diagnostics.found


def test_what_tags_cannot_hold_is_counted(tmp_path):
    spans = [Span(0, 3, "A"), Span(1, 2, "B"), Span(4, 5, "A")]
    target = Target("io")
    write_documents([Document("abc de", spans, [(0, 3), (4, 6)])], tmp_path / "x", "conll", target)
    assert (tmp_path / "x").read_text() == "abc\tI-A\nde\tI-A\n\n"
    assert sorted(count for count, _ in target.diagnostics.found.values()) == [1, 1, 2]


def test_a_failed_write_leaves_the_old_file_whole(write):
    def failing():
        yield Document("a")
        raise OSError(28, "No space left on device")

    path = write("old", "out.jsonl")
    with pytest.raises(NerlabError, match="No space"):
        write_documents(failing(), path, "jsonl", Target())
    assert [file.read_text() for file in path.parent.iterdir()] == ["old"]


def test_text_stays_text(tmp_path):
    hostile = [Document("=SUM(A1) <script>", [Span(0, 8, '"><img>')], [(0, 8), (9, 17)])]
    write_documents(hostile, tmp_path / "a.csv", "csv", Target())
    write_documents(hostile, tmp_path / "a.html", "html", Target())
    assert list(csv.reader((tmp_path / "a.csv").read_text("utf-8").splitlines()))[1][1] == "'=SUM(A1)"
    for page in ((tmp_path / "a.html").read_text("utf-8"), hostile[0]._repr_html_()):
        assert "&lt;script&gt;" in page and "<script" not in page and "<img" not in page


def test_predictions_are_label_studio_pre_annotations(tmp_path):
    write_documents(
        [Document("在北京", [Span(1, 3, "LOC", "", 0.5)])], tmp_path / "a", "label_studio", Target(predicted=True)
    )
    [task] = json.loads((tmp_path / "a").read_bytes())
    [result] = task["predictions"][0]["result"]
    assert task["data"] == {"text": "在北京"} and "annotations" not in task
    assert (result["from_name"], result["to_name"], result["type"], result["score"]) == ("label", "text", "labels", 0.5)
    assert result["value"] == {"start": 1, "end": 3, "text": "北京", "labels": ["LOC"]}
