"""`bert-base-chinese`, fine-tuned under transformers at the defaults of its Trainer: three epochs, from 5e-5."""

import random
from pathlib import Path
from typing import Any

import torch
from transformers import AutoModelForTokenClassification, AutoTokenizer, get_linear_schedule_with_warmup

from benchmarks.taggers import Spans, Tag, bio_spans, bio_tags, labelled

_NAME = "google-bert/bert-base-chinese"
_EPOCHS = 3
_BATCH = 8
_IGNORED = -100


def _batches(texts: list[str]) -> list[list[int]]:
    """Of like lengths, so that no time goes on padding."""
    order = sorted(range(len(texts)), key=lambda row: len(texts[row]))
    return [order[start : start + _BATCH] for start in range(0, len(order), _BATCH)]


def _encode(tokenizer: Any, texts: list[str]) -> Any:
    """A piece for each character."""
    rows = [[tokenizer.cls_token, *map(str.lower, text[:510]), tokenizer.sep_token] for text in texts]
    return tokenizer.pad({"input_ids": list(map(tokenizer.convert_tokens_to_ids, rows))}, return_tensors="pt")


def train(data: Path, model: Path) -> None:
    torch.manual_seed(1)
    rows = labelled(data / "train.jsonl")
    texts = [text for text, _ in rows]
    tags = [bio_tags(len(text), entities)[:510] for text, entities in rows]
    names = sorted({tag for sentence_tags in tags for tag in sentence_tags})
    tokenizer = AutoTokenizer.from_pretrained(_NAME)
    network = AutoModelForTokenClassification.from_pretrained(_NAME, id2label=dict(enumerate(names))).train()
    batches = _batches(texts)
    steps = [batch for epoch in range(_EPOCHS) for batch in random.Random(epoch).sample(batches, len(batches))]
    optimiser = torch.optim.AdamW(network.parameters(), 5e-5, weight_decay=0, fused=True)
    schedule = get_linear_schedule_with_warmup(optimiser, 0, len(steps))
    for batch in steps:
        inputs = _encode(tokenizer, [texts[row] for row in batch])
        labels = torch.full_like(inputs["input_ids"], _IGNORED)
        for place, row in enumerate(batch):
            labels[place, 1 : 1 + len(tags[row])] = torch.tensor([names.index(tag) for tag in tags[row]])
        network(**inputs, labels=labels).loss.backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1)
        optimiser.step()
        schedule.step()
        optimiser.zero_grad()
    network.save_pretrained(model)
    tokenizer.save_pretrained(model)


def load(model: str, threads: int) -> Tag:
    tokenizer = AutoTokenizer.from_pretrained(model)
    network = AutoModelForTokenClassification.from_pretrained(model).eval()

    @torch.inference_mode()
    def tag(texts: list[str]) -> list[Spans]:
        found: list[Spans] = [[] for _ in texts]
        for batch in _batches(texts):
            best = network(**_encode(tokenizer, [texts[row] for row in batch])).logits.argmax(2)
            for row, ids in zip(batch, best.tolist(), strict=True):
                found[row] = bio_spans([network.config.id2label[tag] for tag in ids[1:-1][: len(texts[row])]])
        return found

    return tag


def spans(found: list[Spans]) -> list[Spans]:
    return found
