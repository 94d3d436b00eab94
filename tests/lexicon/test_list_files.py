import pytest

import nerlab
from nerlab.lexicon.wordlist import Lexicon

SHAPES = [
    "阿司匹林\t药物\n肺炎\t疾病\n",
    "阿司匹林 药物\n肺炎 疾病\n",
    '名称,类别\r\n阿司匹林,药物\r\n"肺炎",疾病\r\n',
    "药品目录,\n,\n名称,类别\n阿司匹林,药物\n肺炎,疾病\n",
    "id;type;name\n7;药物;阿司匹林\n8;疾病;肺炎\n",
    "阿司匹林，药物\n肺炎，疾病",
    "word\tclass\tcount\n阿司匹林\t药物\t1\n肺炎\t疾病\t1\n",
]


@pytest.mark.parametrize("content", SHAPES)
def test_a_list_reads_alike_in_each_shape(content, write):
    assert Lexicon.read(write(content)) == Lexicon(["阿司匹林", "肺炎"], [1, 1], ["药物", "疾病"])


def test_names_alone_may_have_a_heading_and_a_comma(write):
    assert Lexicon.read(write("药品名称\n阿司匹林\nA,B-二醇\n布洛芬\n")).words == ["阿司匹林", "a,b-二醇", "布洛芬"]


def test_a_list_adds_to_the_lexicon_of_the_model_to_start_from(trained, write, tmp_path):
    base = trained("lattice_lstm")
    names = write("甄士明\t我的\n从未见过\t我的\n", "mine.tsv")
    settings = "trainer.max_epochs=1", "test=false"
    run = nerlab.train(f"init_from={base.path}", f"model.lexicon={names}", *settings, f"run_dir={tmp_path}/a")
    again = nerlab.train(f"init_from={run.path}", *settings, f"run_dir={tmp_path}/b")
    for tagger in map(nerlab.load, (run, again)):
        [found] = tagger.predict("从未见过长江", explain=True)
        assert {(0, 4), (4, 6)} <= {word[:2] for word in found.fused_words}
        assert "我的" in tagger.spec.featuriser.vocabularies["classes"]
