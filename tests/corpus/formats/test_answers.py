"""Instruction and chat records."""

import json

import pytest

from nerlab import NerlabError
from nerlab.corpus.io.reading import read_corpus

TEXTS = ["周岚昨天到了桐乡。", "何川住在临海。", "雨停了。"]
NAMES = [[("周岚", "人名"), ("桐乡", "地名")], [("何川", "人名"), ("临海", "地名")], []]
ANSWERS = {
    "objects back to back": lambda names: "".join(json.dumps({"name": a, "type": b}) for a, b in names) or "无",
    "a code fence": lambda names: f"Sure:\n```json\n{json.dumps({b: [a] for a, b in names})}\n```",
    "a wrapped list": lambda names: json.dumps({"entities": [{"text": a, "label": b} for a, b in names]}),
    "pairs in Python": lambda names: repr(names),
    "names as keys": lambda names: json.dumps(dict(names)),
    "types and names": lambda names: "；".join(f"{b}：{a}" for a, b in names),
    "brackets": lambda names: "\n".join(f"- {a} ({b})" for a, b in names) or "None",
}


def read(write, records):
    return read_corpus(write("\n".join(map(json.dumps, records)), "records.jsonl"))


def found(corpus):
    return {each.text: [(span.text, span.label) for span in each.entities] for each in corpus.documents}


@pytest.mark.parametrize("style", ANSWERS)
def test_each_style_of_answer(style, write):
    records = [
        {"instruction": "找出实体", "input": t, "output": ANSWERS[style](n)} for t, n in zip(TEXTS, NAMES, strict=True)
    ]
    assert found(read(write, records)) == dict(zip(TEXTS, NAMES, strict=True))


def test_a_chat_whose_prompt_holds_the_text(write):
    turns = [
        (f"找出实体。\n句子：{text}", ANSWERS["a code fence"](names)) for text, names in zip(TEXTS, NAMES, strict=True)
    ]
    records = [{"messages": [{"role": "user", "content": q}, {"role": "assistant", "content": a}]} for q, a in turns]
    assert found(read(write, records)) == dict(zip(TEXTS, NAMES, strict=True))


def test_a_question_for_each_type(write):
    turns = ["Text: Ann left Oslo.", "Read.", "What is a person here?", '["Ann"]', "What is a city here?", '["Oslo"]']
    record = {"conversations": [{"from": ("human", "gpt")[n % 2], "value": turn} for n, turn in enumerate(turns)]}
    assert found(read(write, [record])) == {"Ann left Oslo.": [("Ann", "person"), ("Oslo", "city")]}


def test_an_answer_that_is_cut_short_is_left_out_and_named(write):
    records = [{"input": t, "output": ANSWERS["objects back to back"](n)} for t, n in zip(TEXTS, NAMES, strict=True)]
    records[0]["output"] = records[0]["output"][:-3]
    corpus = read(write, records)
    assert list(found(corpus)) == TEXTS[1:] and "'output' cannot be read whole" in str(corpus.diagnostics.found)


def test_answers_in_prose_are_refused(write):
    with pytest.raises(NerlabError, match="answers in 'answer'"):
        read(write, [{"query": text, "answer": f"我认为{text[:2]}很重要"} for text in TEXTS])
