import numpy as np

from nerlab.corpus.text.sentences import Sentence
from nerlab.features.batches import bucket
from nerlab.features.templates import Extractor, Template


def test_a_very_long_sentence_travels_alone():
    lengths = np.array([10] * 40 + [5000])
    assert [len(batch) for batch in bucket(lengths, np.arange(41), 32, 8192)] == [32, 8, 1]


def test_templates_expand_as_in_crf_plus_plus():
    sentences = [Sentence(["He", "Ran"], [], [], (["PRP", "VBD"],)), Sentence(["Go"], [], [], (["VB"],))]
    extractor, template = Extractor(sentences, {}, grow=True), Template.parse("U1:%x[-1,0]/%x[2,1]/%suffix2[0,0]", 1)
    spelt = [template.spell(row, extractor.vocabularies) for row in extractor.values(template).tolist()]
    assert spelt == ["U1:_B-1/_B+1/he", "U1:He/_B+2/an", "U1:_B-1/_B+2/go"]
