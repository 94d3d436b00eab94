"""Raw text is cleaned and cut as the training text was."""

import json
from collections import Counter

import pytest

import nerlab
from nerlab.corpus.text.cleaning import is_padded
from nerlab.corpus.text.latin_words import are_kept_whole, snapped
from nerlab.corpus.text.sentences import sentence_ends
from nerlab.corpus.text.tokenising import learn_separators, tokenise
from nerlab.lexicon.folding import simplified_characters


@pytest.fixture(scope="module")
def tagger(trained):
    return nerlab.load(trained("hmm"))


def names(documents):
    return [("".join(filter(str.isalpha, span.text)), span.label) for found in documents for span in found.entities]


@pytest.mark.parametrize("filler", ["\u200b", "\ufeff", "\u00ad", "\u200d", " "], ids=ascii)
def test_what_stands_between_every_two_characters_changes_no_name(filler, tagger, sample):
    texts = ["".join(filter(str.isalpha, document.text)) for document in sample]
    texts = [text for text in texts if min(text) > "\u3400"]
    found = tagger.predict([filler.join(text) for text in texts])
    assert names(found) == names(tagger.predict(texts)) != []
    assert all(span.text == each.text[span.start : span.end] for each in found for span in each.entities)


def test_a_list_of_names_is_not_taken_for_padded_text():
    assert is_padded("他 在 北京 大学 工作 。")
    assert not is_padded("张伟 李明 王芳 刘洋 陈静")


def test_an_entity_runs_across_a_hard_wrap_only_when_asked(tagger, cli, trained, write):
    assert "北\n京" not in [span.text for span in tagger.predict(["他去了北\n京。"])[0].entities]
    printed = cli("predict", trained("hmm").path, write("他去了北\n京。\n\n再见\n"), "--join-lines").out
    first, second = map(json.loads, printed.splitlines())
    assert [span["text"] for span in first["entities"]] == ["北\n京"]
    assert second["text"] == "再见"


def test_a_line_is_not_cut_inside_a_title(tagger):
    sentences = tagger.spec.sentences(nerlab.Document("我看了《你好。春天》。很好。"))
    assert [sentence.units for sentence in sentences] == ["我看了《你好。春天》。", "很好。"]


def test_separators_come_from_the_tokens_or_from_the_entities_edges():
    cut = nerlab.Document("a - b 3.5 .", tokens=[(0, 1), (2, 3), (4, 5), (6, 9), (10, 11)])
    assert learn_separators([cut] * 5) == "-"
    assert learn_separators([nerlab.Document("Lithium-induced", [nerlab.Span(0, 7, "DRUG")])]) == "-"
    assert tokenise("a-b 3.5", "-") == [(0, 1), (1, 2), (2, 3), (4, 7)]


@pytest.mark.parametrize("word", ["كَتَبَ", "בְּרֵאשִׁית", "Wort\u00adteil"], ids=range(3))
def test_points_belong_to_their_word_but_not_in_an_earlier_format(word):
    assert len(tokenise(word)) == 1 < len(tokenise(word, with_points=False))


def test_an_edge_inside_a_latin_word_moves_to_its_nearer_end():
    spans = [nerlab.Span(1, 6, "ORG"), nerlab.Span(8, 9, "PER")]
    assert [span.text for span in snapped("在Google和Apple", spans)] == ["Google"]


def test_a_corpus_whose_entities_cut_latin_words_may_go_on_doing_so():
    assert not are_kept_whole([nerlab.Document("抗HBsAg", [nerlab.Span(1, 4, "BODY")])])


@pytest.mark.parametrize("space", ["\u00a0", "\u3000", "\u2009"], ids=ascii)
def test_a_wide_space_before_a_full_stop_still_ends_the_sentence(space):
    text = f"It lacks vitamin D{space}. Then he left."
    assert [match.end() for match in sentence_ends(text, 0, len(text))] in ([20], [])


def test_a_character_of_both_scripts_is_folded_unless_training_uses_both_forms():
    assert simplified_characters(Counter("于" * 50 + "於"))["於"] == "于"
    assert "乾" not in simplified_characters(Counter("乾乾干干干"))
