import shutil
import subprocess
import sys

import pytest
import spacy

import nerlab


def pipeline(model, language="zh", **config):
    nlp = spacy.blank(language)
    nlp.add_pipe("nerlab", config={"model": str(model)} | config)
    return nlp


def spans(doc):
    return [(span.start_char, span.end_char, span.label_) for span in doc.spans["nerlab"]]


def test_pipe_gives_the_taggers_spans_and_confidences(trained, sample):
    wanted = nerlab.load(trained("hmm")).predict(sample)
    docs = list(pipeline(trained("hmm").path).pipe(document.text for document in sample))
    assert list(map(spans, docs)) == [[span.key for span in document.entities] for document in wanted]
    assert docs[0].spans["nerlab"].attrs["scores"] == [span.confidence for span in wanted[0].entities] != []
    assert len(docs[0].ents) == len(wanted[0].entities)


def test_a_saved_pipeline_holds_its_model(trained, tmp_path):
    nlp = pipeline(nerlab.export(trained("hmm"), tmp_path / "tagger"))
    wanted = spans(nlp("李明在北京"))
    nlp.to_disk(tmp_path / "nlp")
    shutil.rmtree(tmp_path / "tagger")
    assert spans(spacy.load(tmp_path / "nlp")("李明在北京")) == wanted != []


def test_a_token_that_holds_part_of_a_span_is_split(write):
    doc = pipeline(f"rules:{write('北京 LOC')}", "en")("在北京了 now")
    assert [token.text for token in doc] == ["在", "北京", "了", "now"] and doc.ents[0].text == "北京"


def test_without_splitting_a_widened_span_gets_a_warning(write):
    with pytest.warns(UserWarning, match="became '在北京了'"):
        pipeline(f"rules:{write('北京 LOC')}", "en", split_tokens=False)("在北京了")


def test_the_entry_point_imports_nothing_more_of_nerlab():
    program = "import sys, nerlab.spacy_component; print(sorted(m for m in sys.modules if m.startswith('nerlab')))"
    assert (
        subprocess.check_output([sys.executable, "-c", program], text=True).strip()
        == "['nerlab', 'nerlab.spacy_component']"
    )


def test_splitting_a_token_leaves_other_spans_on_their_words(write):
    nlp = spacy.blank("en")
    nlp.add_pipe("span_ruler").add_patterns([{"label": "DAY", "pattern": "Friday"}])
    nlp.add_pipe("nerlab", config={"model": "rules:" + str(write("Oslo\tLOC"))})
    doc = nlp("The Oslo_office shuts on Friday.")
    assert [span.text for span in doc.spans["ruler"]] == ["Friday"]


def test_a_threshold_for_each_label(trained, sample):
    nlp = spacy.blank("xx")
    nlp.add_pipe("nerlab", config={"model": str(trained("bilstm_crf").path), "threshold": {"PER": 1.0}})
    assert {span.label_ for doc in nlp.pipe(each.text for each in sample) for span in doc.ents} == {"LOC", "ORG"}
