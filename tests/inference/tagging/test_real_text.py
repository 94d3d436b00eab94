"""Text as it comes: several sentences to a line, tabs, Traditional characters, abbreviations."""

import pytest

import nerlab
from nerlab import Document
from nerlab.corpus.text.sentences import Splitter, usual_marks

MODELS = ["lattice_lstm", "feature_crf", "max_match", "gazetteer"]


def found(tagger, texts):
    return [(span.text, span.label) for document in tagger.predict(texts) for span in document.entities]


def test_a_line_is_cut_as_the_training_lines_were(trained, sample):
    tagger, texts = nerlab.load(trained("bilstm_crf")), [d.text for d in sample if d.text[-1] == "。"][:9]
    assert found(tagger, ["".join(texts)]) == found(tagger, texts) != []
    assert usual_marks([Document("好。真好；很好。")] * 9 + [Document("好；")] * 90) == "！？；!?."
    assert usual_marks([Document("好。真好！很好")] * 20) == ""


def test_english_is_not_cut_after_an_abbreviation():
    parts = ["We met 😀 Dr. Ames of Tarn Inc. Holdings in St. Louis .", "It rained .", "Really ?", "Yes"]
    cut = Splitter("token", "skip", 200, marks=".?").sentences(Document(" ".join(parts)))
    assert [" ".join(sentence.units) for sentence in cut] == parts


@pytest.mark.parametrize("model", MODELS[:2])
def test_an_entity_holds_only_the_white_space_that_training_had_in_one(model, trained, english):
    tagger = nerlab.load(trained(model))
    texts = [
        f"他去了{name[:n]}{space}{name[n:]}。" for name in ("北京大学", "上海") for n in (1, 2) for space in " \t\u3000"
    ]
    assert (spans := found(tagger, texts)) and all(text.split() == [text] for text, _ in spans)
    batches = ["optim.batch_size=4"] * (model != "feature_crf")
    tagger = nerlab.load(trained(model, "data=files", f"data.train={english}", *batches))
    assert ("New York", "LOC") in found(tagger, ["Bob left New York ."])
    assert not any("\t" in text for text, _ in found(tagger, ["Bob left New\tYork ."]))


@pytest.mark.parametrize("model", MODELS)
def test_traditional_text_is_tagged_as_simplified_and_comes_back_untouched(model, trained, write):
    tagger = nerlab.load(trained(model), rules=write("蘭嶼 ISLE\n龟山 HILL"))
    simplified, traditional = tagger.predict(["他从中国铁建去了兰屿和龟山。", "他從中國鐵建去了蘭嶼和龜山。"])
    assert simplified.entities == traditional.entities
    assert {"中國鐵建", "蘭嶼", "龜山"} <= {span.text for span in traditional.entities} or model not in MODELS[2:]
    assert [span.label for span in traditional.entities[-2:]] == ["ISLE", "HILL"]
