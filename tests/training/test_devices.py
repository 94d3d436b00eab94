import json
import subprocess
import sys
from pathlib import Path

import pytest
import torch

import nerlab
from nerlab.corpus.splits.datasets import SAMPLE


def test_every_neural_model_lives_its_whole_life_on_another_device(tiny, encoder, tmp_path):
    exact = "model.transformer_precision=float32"  # or else each device would choose its own
    frozen = f"model.transformer={encoder}", "model.freeze=true", "model.transformer_layers=[1,2]"
    jobs = [
        tiny("bilstm_crf", *frozen, exact),
        tiny("lattice_lstm", "head=nested", "model.ngram_scores=true"),
        tiny("cnn_crf"),
        tiny("transformer_crf", f"model.encoder={encoder}", "optim.lr=0.05", exact),
    ]
    jobs = [[*job, "optim.batch_size=32", f"run_dir={tmp_path / str(n)}"] for n, job in enumerate(jobs)]
    program = Path(__file__).with_name("stand_in.py")
    done = subprocess.run([sys.executable, program, json.dumps(jobs)], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("Resuming from") == len(jobs)
    for job, life in zip(jobs, map(json.loads, done.stdout.splitlines()), strict=True):
        assert life["same"] and life["gap"] < 1e-3, job
        assert life["metrics"]["dev"]["f1"] == pytest.approx(max(row["dev_f1"] for row in life["metrics"]["history"]))
        assert set(life["metrics"]["backends"].values()) == {"portable"}
        steps = life["steps"] if "model=transformer_crf" in job else 0  # transformers asks if its mask is all ones
        assert life["steps"] > 10 and len(life["waits"]) <= steps, job


def test_ddp_leaves_on_the_host_what_the_host_reads(word_list):
    data = nerlab.NERDataModule(train=SAMPLE / "dev.ann")
    nerlab.LatticeLSTMCRF.from_data(data, lexicon=word_list)
    batch = next(iter(data.train_dataloader())).to("meta")
    [[moved]], _ = torch.distributed.utils._to_kwargs((batch,), {}, torch.device("meta"), False)
    assert moved["units"].is_meta and moved.lengths.is_cpu and moved.edges.is_cpu
