"""Make the ready model: NERLAB_DATA=CORPORA python scripts/make_zh.py WORK

CORPORA holds uner_zh, weibo, raw_zh and wiki_zh. WORK keeps each step's result, so the script resumes if it is stopped.
The model goes to nerlab/ready/zh, with the card that is kept in docs/ready-model.md.
"""

import argparse
import os
from dataclasses import replace
from pathlib import Path

import nerlab
from nerlab.inference.saved import CARD
from zh_data import ranked_sentences, write_gold

ROOT = Path(__file__).parents[1]
SENTENCES = 0
TERMS = {
    "UNER Chinese GSDSimp": "Mayhew et al., 2024. CC BY-SA 4.0",
}


def train(work: Path, name: str, *overrides: str) -> Path:
    gold = ["data=files", f"data.train={work}/train.jsonl", f"data.dev={work}/dev.jsonl"]
    if not (work / name / "metrics.json").exists():
        nerlab.train(*gold, *overrides, f"run_dir={work / name}")
    return work / name
