"""The steps of the GPU check and of its rehearsal, the most telling first."""

from typing import NamedTuple


class Step(NamedTuple):
    name: str
    seconds: int  # its time limit on a GPU


STEPS = [
    Step("machine", 40),
    Step("crf-kernels", 60),
    Step("lattice-kernels", 90),
    Step("bilstm_crf", 50),
    Step("lattice_lstm", 60),
    Step("zh", 50),
    Step("pretrained", 70),
    Step("training-speed", 80),
    Step("crf-speed", 40),
    Step("teacher", 50),
    Step("head-softmax", 40),
    Step("head-nested", 50),
    Step("head-span", 40),
    Step("resume", 60),
    Step("ddp", 70),
]
