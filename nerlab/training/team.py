"""The processes of one job, as torchrun, srun or `launching` started them. One process alone is a team too."""

import logging
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

import torch
import torch.distributed as dist
from pytorch_lightning.plugins.environments import LightningEnvironment, SLURMEnvironment, TorchElasticEnvironment

from nerlab.errors import NerlabError, log

T = TypeVar("T")


class _Slurm(SLURMEnvironment):
    @staticmethod
    def _validate_srun_variables() -> None:
        """Lightning refuses --ntasks, for fear that it disagrees with the devices. Here they are derived from it."""


@dataclass
class Team:
    environment: Any  # Lightning's view of the cluster
    rank: int = 0
    size: int = 1
    nodes: int = 1

    @classmethod
    def detect(cls) -> "Team":
        variables = os.environ
        if int(variables.get("WORLD_SIZE", 1)) > 1 and "LOCAL_WORLD_SIZE" in variables:
            size = int(variables["WORLD_SIZE"])
            return cls(
                TorchElasticEnvironment(), int(variables["RANK"]), size, size // int(variables["LOCAL_WORLD_SIZE"])
            )
        if (size := int(variables.get("SLURM_STEP_NUM_TASKS", 1))) > 1:
            nodes = int(variables["SLURM_STEP_NUM_NODES"])
            return cls(_Slurm(auto_requeue=False), int(variables["SLURM_PROCID"]), size, nodes)
        return cls(LightningEnvironment())

    def gather(self, value: T) -> list[T]:
        values = [value] * self.size
        if self.size > 1:
            dist.all_gather_object(values, value)
        return values

    def largest(self, *values: int) -> list[int]:
        """Quick enough to call at every step."""
        if self.size == 1:
            return list(values)
        dist.all_reduce(tensor := torch.tensor(values), dist.ReduceOp.MAX)
        return tensor.tolist()

    def from_first(self, work: Callable[[], T]) -> T:
        """Rank 0 does the work while the others wait, and all get its result or its complaint."""
        if self.size == 1:
            return work()
        outcome: list[Any] = [None]
        if self.rank == 0:
            try:
                outcome = [work()]
            except NerlabError as error:
                outcome, error.shared = [error], True
        dist.broadcast_object_list(outcome)
        if isinstance(outcome[0], NerlabError):
            raise outcome[0]
        return outcome[0]

    @contextmanager
    def assembled(self, on_gpu: bool) -> Iterator[None]:
        if self.size == 1:
            yield
            return
        level = log.level
        log.setLevel(logging.ERROR if self.rank else level)
        os.environ.update(MASTER_ADDR=self.environment.main_address, MASTER_PORT=str(self.environment.main_port))
        if on_gpu:
            torch.cuda.set_device(self.environment.local_rank())
        dist.init_process_group("cpu:gloo,cuda:nccl" if on_gpu else "gloo", rank=self.rank, world_size=self.size)
        try:
            yield
        except RuntimeError as error:
            if not isinstance(error, dist.DistError) and "gloo" not in str(error).lower():
                raise
            raise NerlabError("another process of this job has ended. Run the same command again to go on.") from error
        finally:
            log.setLevel(level)
            dist.destroy_process_group()
