from concurrent.futures import ThreadPoolExecutor
from itertools import islice, repeat

import pytest
import torch

import nerlab
from nerlab.inference import windows


@pytest.fixture(scope="module")
def tagger(trained):
    return nerlab.load(trained("lattice_lstm"))


def test_readings_are_the_whole_distribution_and_give_the_confidences(trained):
    tagger = nerlab.load(trained("lattice_lstm", "calibrate=false"))
    for document in tagger.predict(["去北京", "北京\n李明"], top_k=1000):
        chances = [reading.probability for reading in document.readings]
        assert sum(chances) == pytest.approx(1, abs=1e-4) and chances == sorted(chances, reverse=True)
        assert document.readings[0].entities == document.entities != []
        for span in document.entities:
            assert span.confidence == pytest.approx(sum(p for p, spans in document.readings if span in spans), abs=1e-4)


def test_a_threshold_keeps_the_confident_entities(tagger, sample):
    every, kept = ([s for d in tagger.predict(sample, threshold=t) for s in d.entities] for t in (0, 0.6))
    assert 0 < len(kept) < len(every) and kept == [span for span in every if span.confidence >= 0.6]


def test_windows_find_what_one_pass_finds(tagger, sample, monkeypatch):
    text = "".join(document.text for document in sample).translate(dict.fromkeys(map(ord, "。！？；"), "，")) * 2
    [whole] = tagger.predict(text)
    monkeypatch.setattr(windows, "WINDOW", 300)
    monkeypatch.setattr(windows, "OVERLAP", 160)
    assert tagger.predict(text)[0].entities == whole.entities and whole.entities[-1].end > len(text) - 50


def test_explain_shows_the_fused_words_and_added_ones(trained, tagger, write):
    def words(tagger):
        return {
            "南京市长江大桥"[w.start : w.end]: w for w in tagger.predict("南京市长江大桥", explain=True)[0].fused_words
        }

    found = words(tagger)
    assert set(found) == {"南京", "南京市", "市长", "长江", "长江大桥", "大桥"}
    assert 0.3 < found["大桥"].forward + found["长江大桥"].forward < 1
    assert set(words(nerlab.load(trained("lattice_lstm"), add_words=write("江大桥 3 nr")))) == {*found, "江大桥"}


def test_it_streams_an_endless_input(tagger):
    assert len(list(islice(tagger.stream(repeat("北京")), 3))) == 3


def test_threads_may_share_it(tagger, sample):
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(tagger.predict, [sample] * 12)) == [tagger.predict(sample)] * 12


def test_batches_shared_among_threads_give_what_one_thread_gives(trained, sample):
    texts, before = [document.text for document in sample] * 30, torch.get_num_threads()
    try:
        alone, shared = (nerlab.load(trained("lattice_lstm"), threads=n).predict(texts) for n in (1, 3))
    finally:
        torch.set_num_threads(before)
    assert shared == alone and any(document.entities for document in alone)
