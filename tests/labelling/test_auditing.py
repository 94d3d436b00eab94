import json
from dataclasses import replace

import pytest

import nerlab
from nerlab.corpus.io.reading import read_corpus
from nerlab.corpus.splits.datasets import SAMPLE
from nerlab.labelling.auditing import Suspect, inconsistent_strings, judge
from nerlab.labelling.report import report

WRONG = range(0, 400, 20)


@pytest.fixture
def damaged(write):
    """The sample, in which every twentieth sentence has lost its labels."""
    documents = read_corpus(SAMPLE / "train.ann").documents
    documents = [replace(each, entities=[]) if n in WRONG else each for n, each in enumerate(documents)]
    return write("".join(json.dumps(each.to_dict()) + "\n" for each in documents), "damaged.jsonl")


def test_cross_validation_puts_damaged_documents_first_and_changes_nothing(damaged, cli, tmp_path):
    before = damaged.read_bytes()
    cli("audit", damaged, "model=hmm", "-o", tmp_path / "suspects.jsonl")
    suspects = list(map(json.loads, (tmp_path / "suspects.jsonl").read_text("utf-8").splitlines()))
    assert sum(suspect["index"] in WRONG for suspect in suspects[:100]) >= 10  # chance gives 5
    given = list(map(json.loads, before.splitlines()))
    assert [suspect["entities"] for suspect in suspects] == [
        given[suspect["index"]]["entities"] for suspect in suspects
    ]
    assert len(suspects) == len(given) and damaged.read_bytes() == before


def test_the_report_has_the_place_and_keeps_text_as_text(cli, write, tmp_path):
    labelled = write(
        '{"text": "<script>北京和上海", "entities": [{"start": 11, "end": 13, "label": "LOC"}]}', "a.jsonl"
    )
    cli("audit", labelled, "--model", f"rules:{write('北京 LOC')}", "--report", tmp_path / "audit.html")
    page = (tmp_path / "audit.html").read_text("utf-8")
    assert "a.jsonl:1" in page and "&lt;script&gt;" in page and "<script>" not in page


@pytest.mark.parametrize(
    ("given", "suggested", "fault"),
    [
        ([], [(0, 2, "A")], "missed"),
        ([(0, 2, "A")], [], "spurious"),
        ([(0, 2, "A")], [(0, 3, "A")], "boundary"),
        ([(0, 2, "A")], [(0, 2, "B")], "type"),
    ],
)
def test_the_kind_of_fault_is_that_of_the_labels(given, suggested, fault):
    document = nerlab.Document("甲乙丙", [nerlab.Span(*key) for key in given])
    assert Suspect(0, document, [nerlab.Span(*key) for key in suggested], 1).faults == [fault]


def test_a_string_with_two_labels_or_none_is_listed():
    documents = [
        nerlab.Document("在北京", spans) for spans in ([nerlab.Span(1, 3, "LOC")], [nerlab.Span(1, 3, "ORG")], [])
    ]
    assert inconsistent_strings(documents) == [("北京", {"LOC": 1, "ORG": 1, "": 1})]


def test_the_model_reads_each_text_once(trained, sample, monkeypatch):
    tagger = nerlab.load(trained("bilstm_crf"))
    wanted = [document.entities for document in tagger.predict(sample)]
    encode = tagger.recogniser.engine.encode
    read = []
    monkeypatch.setattr(tagger.recogniser.engine, "encode", lambda given: read.extend(given) or encode(given))
    assert [suspect.suggested for suspect in judge(sample, range(len(sample)), tagger)] == wanted
    assert len(read) == len({sentence.units for sentence in read})


@pytest.mark.parametrize(("spans", "suspicion"), [([(1, 3, "LOC")], 0), ([], 0.45), ([(1, 3, "ORG")], 1 - 0.55**2)])
def test_a_tagger_with_no_marginals_suspects_by_each_disagreement(spans, suspicion, write):
    tagger = nerlab.load(f"rules:{write('北京 LOC')}")
    [suspect] = judge([nerlab.Document("在北京", [nerlab.Span(*key) for key in spans])], [0], tagger)
    assert suspect.suspicion == pytest.approx(suspicion)


def test_the_report_counts_the_faults():
    missed = Suspect(0, nerlab.Document("在北京"), [nerlab.Span(1, 3, "LOC")], 1)
    assert "2 of 2 documents: 2 missed" in report("a", [missed, missed], [])


def test_the_report_lists_a_string_that_has_two_uses():
    documents = [nerlab.Document("在北京", spans) for spans in ([nerlab.Span(1, 3, "<L>")], [], [])]
    assert "北京<td>no label 2×, &lt;L&gt; 1×" in report("a", [], inconsistent_strings(documents))
