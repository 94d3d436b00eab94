import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from nerlab import Document, Span
from nerlab.lexicon.columns import take
from nerlab.lexicon.folding import fold
from nerlab.lexicon.matching import match
from nerlab.lexicon.rule_files import read_rules
from nerlab.lexicon.trie import Trie
from nerlab.lexicon.wordlist import Lexicon


@given(st.lists(st.text("ab南😀", min_size=1, max_size=4), unique=True), st.text("ab南😀", max_size=20))
def test_the_trie_finds_what_a_naive_search_finds(words, text):
    naive = [[i, i + len(w), n] for i in range(len(text)) for n, w in enumerate(words) if text.startswith(w, i)]
    assert Trie(words).find_all(text).tolist() == sorted(naive)


@given(st.text())
def test_folding_keeps_offsets(text):
    assert len(fold(text)) == len(text)


def test_a_word_list_in_its_usual_shapes(write):
    lexicon = Lexicon.read(write("南京 12 ns\n大桥\n\nNew York\nＡＢ\t3\n长江 ns\n"))
    assert lexicon == Lexicon(["南京", "大桥", "new york", "ab", "长江"], [12, 1, 1, 3, 1], ["ns", "", "", "", "ns"])
    loaded = Lexicon.loads(lexicon.dumps().encode())
    assert Lexicon(list(loaded.words), list(loaded.counts), list(loaded.classes)) == lexicon
    assert [loaded.words[n] for n in (0, -1)] == [lexicon.words[n] for n in (0, -1)]
    assert take(loaded.classes, np.array([1, 0, 1])) == [lexicon.classes[n] for n in (1, 0, 1)]
    assert match(lexicon, [["in", "new", "york"], ["renew", "york"]], True).tolist() == [[0, 1, 3, 2]]


def test_jieba_has_the_papers_example():
    lexicon = Lexicon.read("jieba")
    ending = {lexicon.words[word] for _, _, end, word in match(lexicon, ["南京市长江大桥"], False) if end == 7}
    assert ending == {"桥", "大桥", "长江大桥"}


def test_rules_overrule_what_they_overlap(write):
    [rules] = read_rules(write("# mine\nNew York\tLOC\nYork PER\n/\\d{4}/ YEAR\nApple O\n"))
    document = Document("Apple, New York 2020 Yorkshire", [Span(0, 5, "ORG"), Span(11, 15, "PER"), Span(21, 30, "LOC")])
    rules.apply([document])
    assert [(s.text, s.label) for s in document.entities] == [
        ("New York", "LOC"),
        ("2020", "YEAR"),
        ("Yorkshire", "LOC"),
    ]
