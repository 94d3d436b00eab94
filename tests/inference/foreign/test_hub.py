"""Hugging Face models as taggers, and our exports on the Hub."""

import json
import os
import subprocess
import sys

import pytest
import torch
import transformers

import nerlab
from nerlab.models.embedders import hub


def classifier(encoder, folder, names):
    torch.manual_seed(0)
    model = transformers.BertForTokenClassification.from_pretrained(encoder, id2label=dict(enumerate(names)))
    torch.nn.init.normal_(model.classifier.weight)
    model.save_pretrained(folder)
    transformers.AutoTokenizer.from_pretrained(encoder).save_pretrained(folder)
    return folder


@pytest.fixture(scope="module")
def folder(encoder, tmp_path_factory):
    return classifier(encoder, tmp_path_factory.mktemp("classifier"), ["O", "B-PER", "I-PER", "B-LOC", "I-LOC"])


@pytest.mark.parametrize("text", ["李明在北京工作", "他playing在 play 上海"])
def test_its_spans_are_those_of_transformers_own_pipeline(text, folder):
    wanted = transformers.pipeline("ner", str(folder), aggregation_strategy="first", device="cpu")(text)
    found = nerlab.load(f"hf:{folder}", precision="float32").predict([text])[0].entities
    assert [span.key for span in found] == [(span["start"], span["end"], span["entity_group"]) for span in wanted] != []
    assert [span.confidence for span in found] == pytest.approx([span["score"] for span in wanted], abs=1e-5)


def test_text_past_the_encoders_limit_is_tagged_to_its_end(folder):
    empty, long = nerlab.load(f"hf:{folder}").predict(["", "😀李明在北京工作" * 50])
    assert empty.entities == [] and long.entities[-1].end > 380


def test_another_spelling_of_the_tags_gives_the_same_spans(folder, encoder, tmp_path):
    other = classifier(encoder, tmp_path, ["O", "PER_B", "PER_I", "LOC_B", "LOC_I"])
    assert nerlab.load(f"hf:{other}").predict("李明在北京") == nerlab.load(f"hf:{folder}").predict("李明在北京")


@pytest.mark.parametrize("word", ["U.S.", "1996-12-06"])
def test_a_word_with_marks_inside_is_judged_whole(word, folder):
    [table] = nerlab.load(f"hf:{folder}").recogniser.marginals([nerlab.Document(f"play {word} play")])
    assert list(table.starts) == [0, 5, 6 + len(word)]


def test_a_model_in_the_cache_opens_without_asking_the_hub(monkeypatch):
    asked = []
    monkeypatch.setattr(transformers.AutoConfig, "from_pretrained", lambda name, **options: asked.append(options))
    hub.load_config("someone/model")
    assert [options.get("local_files_only") for options in asked] == [True]


def test_a_bare_encoder_is_refused(encoder):
    with pytest.raises(nerlab.NerlabError, match="not a token classifier"):
        nerlab.load(f"hf:{encoder}")


def test_a_bare_hub_name_is_shown_its_prefix():
    with pytest.raises(nerlab.NerlabError, match="hf:someone/model"):
        nerlab.load("someone/model")


def test_one_of_our_exports_opens_as_ours(trained):
    assert nerlab.load(f"hf:{trained('hmm').path / 'model'}").spec.model == "hmm"


def test_push_uploads_a_private_export_with_its_card(trained, mock_server, tmp_path):
    seen = {}

    def hub(path, headers, body):
        seen[path.partition("?")[0]] = body
        if "preupload" in path:
            files = [
                {"path": file["path"], "uploadMode": "regular", "shouldIgnore": False}
                for file in json.loads(body)["files"]
            ]
            return 200, {"files": files}
        page = f"{address}/me/tagger"
        return 200, {"url": page, "id": "me/tagger", "private": True, "commitUrl": f"{page}/commit/1", "commitOid": "1"}

    address = mock_server(hub)
    environment = os.environ | {
        "HF_ENDPOINT": address,
        "HF_TOKEN": "hf_mock",
        "HF_HOME": str(tmp_path),
        "HF_HUB_DISABLE_XET": "1",
    }
    command = [sys.executable, "-m", "nerlab", "export", trained("hmm").path, tmp_path / "out", "--push", "me/tagger"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    created = json.loads(seen["/api/repos/create"])
    assert created.get("private") or created["visibility"] == "private"
    uploaded = {
        json.loads(line)["value"].get("path") for line in seen["/api/models/me/tagger/commit/main"].splitlines()
    }
    assert {"README.md", "nerlab.json", "weights.safetensors"} <= uploaded


def test_a_list_of_names_is_a_tagger(write):
    tagger = nerlab.load(f"rules:{write('北京 LOC')}")
    assert tagger.labels == ["LOC"] and tagger.predict(["在北京"])[0].entities == [nerlab.Span(1, 3, "LOC")]
