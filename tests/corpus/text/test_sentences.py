from nerlab import Document, Span
from nerlab.corpus.text.alignment import labelled_sentences
from nerlab.corpus.text.sentences import Splitter
from nerlab.corpus.text.tokenising import tokenise
from nerlab.errors import Diagnostics


def test_an_article_is_cut_into_sentences_but_never_inside_an_entity():
    document = Document("他读了《啊！海》。然后睡了。\n醒了", [Span(3, 8, "BOOK")])
    found = list(labelled_sentences(Splitter("char", "skip", 5), document, Diagnostics()))
    assert [(s.units, spans) for s, spans in found] == [
        ("他读了《啊！海》。", [(3, 8, "BOOK")]),
        ("然后睡了。", []),
        ("醒了", []),
    ]


def test_tokens_of_raw_english():
    text = "Mr. O'Neil didn't pay $3.50 in the U.S., @bob 👍🏽"
    assert [text[a:b] for a, b in tokenise(text)] == [
        "Mr.",
        "O'Neil",
        "did",
        "n't",
        "pay",
        "$",
        "3.50",
        "in",
        "the",
        "U.S.",
        ",",
        "@bob",
        "👍🏽",
    ]
