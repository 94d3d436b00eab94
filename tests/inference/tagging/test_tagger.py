import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import islice, repeat

import pytest
import torch

import nerlab
from nerlab.inference.tagging import windows


@pytest.fixture(scope="module")
def tagger(trained):
    return nerlab.load(trained("lattice_lstm"))


def test_readings_are_the_whole_distribution_and_give_the_confidences(trained):
    tagger = nerlab.load(trained("lattice_lstm", "calibrate=false"))
    for document in tagger.predict(["去北京", "北京\n李明"], top_k=1000):
        probabilities = [reading.probability for reading in document.readings]
        assert sum(probabilities) == pytest.approx(1, abs=1e-4) and probabilities == sorted(probabilities, reverse=True)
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


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
def test_every_kind_of_tagger_survives_a_fork_and_a_pickle(trained, encoder, tmp_path):
    frozen = trained("bilstm_crf", f"model.transformer={encoder}", "model.freeze=true")
    paths = [trained(model).path for model in ("lattice_lstm", "feature_crf", "hmm", "hmm2", "gazetteer", "max_prob")]
    program = """
import os, pickle, sys, nerlab
texts = ["李明在北京大学工作了很多年。"] * 2000
taggers = [nerlab.load(path, threads=2) for path in sys.argv[1:]]
wanted = [tagger.predict(texts) for tagger in taggers]
if os.fork():
    assert os.wait()[1] == 0
    taggers = pickle.loads(pickle.dumps(taggers))
assert [tagger.predict(texts) for tagger in taggers] == wanted
os._exit(0)  # as multiprocessing does: in a child, torch's exit handler may wait for a thread of the parent
"""
    paths += [frozen.path, nerlab.export(trained("lattice_lstm"), tmp_path / "onnx", "onnx")]
    environment = os.environ | {"OMP_NUM_THREADS": "2", "OMP_WAIT_POLICY": "PASSIVE"}
    subprocess.run([sys.executable, "-c", program, *paths], env=environment, timeout=150, check=True)


def test_a_document_goes_to_a_dict_and_back(tagger):
    [document] = tagger.predict(
        [nerlab.Document("去 南京市", tokens=[(0, 1), (2, 5)], meta={"id": 3})], top_k=2, explain=True
    )
    again = nerlab.Document.from_dict(record := json.loads(json.dumps(document.to_dict())))
    assert (
        again == document and again.to_dict() == record == document.to_dict() and again.readings and again.fused_words
    )
    with pytest.raises(nerlab.NerlabError, match="does not fit"):
        nerlab.Document.from_dict({"text": "a", "entities": [{"start": 0, "end": 2, "label": "X"}]})
