"""The processes of one job, as torchrun, srun or `launching` started them. One process alone is a group too."""

import logging
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, TypeVar

import torch
import torch.distributed as dist
from pytorch_lightning.plugins.environments import LightningEnvironment, SLURMEnvironment

from nerlab.errors import NerlabError, log

T = TypeVar("T")
_PATIENCE = timedelta(hours=12)  # while one process downloads, or fills a cache. One that dies is noticed at once.
_ENDED = ("connection closed by peer", "connection reset by peer", "broken pipe", "remote process exited")


def _explained(error: RuntimeError) -> NerlabError:
    """torch.distributed's complaint, with the remedy that suits it."""
    cause = " ".join(str(error).split("Exception raised from")[0].split())[:500]
    if any(sign in cause.lower() for sign in _ENDED):
        return NerlabError(f"another process of this job has ended. Run the same command again to resume. ({cause})")
    if "timeout" in cause.lower() or "timed out" in cause.lower():
        remedy = "See the other processes' logs; if they were only slow, raise trainer.timeout_minutes."
        return NerlabError(f"a process did not answer in time ({cause}). {remedy}")
    remedy = "Check MASTER_ADDR, NCCL_SOCKET_IFNAME and GLOO_SOCKET_IFNAME; NCCL_DEBUG=INFO says more."
    return NerlabError(f"the processes cannot communicate ({cause}). {remedy}")


def _slurm_meeting() -> dict[str, str]:
    """The job's first node, and a port that follows from its number, as Lightning chooses them."""
    nodes = os.environ.get("SLURM_STEP_NODELIST") or os.environ.get("SLURM_NODELIST", "127.0.0.1")
    port = 15000 + int(os.environ.get("SLURM_JOB_ID", "0")[-4:])
    return {"MASTER_ADDR": SLURMEnvironment.resolve_root_node_address(nodes), "MASTER_PORT": str(port)}


class Environment(LightningEnvironment):
    """To Lightning, each process is a node with one device. So it matters not which other devices a process can see."""

    def __init__(self, group: "ProcessGroup") -> None:
        super().__init__()
        self.group = group

    @property
    def creates_processes_externally(self) -> bool:
        return True

    def local_rank(self) -> int:
        return 0

    def node_rank(self) -> int:
        return self.group.rank

    def teardown(self) -> None:
        """The group outlives a Trainer."""


@dataclass
class ProcessGroup:
    rank: int = 0
    size: int = 1
    local_rank: int = 0
    _patient: Any = None  # the same processes, as a gloo group with the long timeout

    @classmethod
    def detect(cls) -> "ProcessGroup":
        variables = os.environ
        if int(variables.get("WORLD_SIZE", 1)) > 1 and "LOCAL_WORLD_SIZE" in variables:
            return cls(int(variables["RANK"]), int(variables["WORLD_SIZE"]), int(variables["LOCAL_RANK"]))
        if (size := int(variables.get("SLURM_STEP_NUM_TASKS", 1))) > 1:
            return cls(int(variables["SLURM_PROCID"]), size, int(variables.get("SLURM_LOCALID", 0)))
        return cls()

    def device(self, accelerator: str) -> torch.device:
        """Under SLURM's --gpus-per-task=1 a process sees its own GPU alone, as device 0."""
        if accelerator == "cpu":
            return torch.device("cpu")
        count = torch.cuda.device_count()
        may_see_only_its_own = count == 1 and "LOCAL_WORLD_SIZE" not in os.environ
        if self.local_rank >= count and not may_see_only_its_own:
            raise NerlabError(f"this node has more processes than its {count} GPUs. Start one for each GPU.")
        return torch.device("cuda", self.local_rank % count)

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

    def wait(self) -> None:
        """Meet after a step that may take one process hours, such as filling a cache."""
        if self.size > 1:
            dist.barrier(self._patient)

    def broadcast(self, work: Callable[[], T], *, is_slow: bool = False) -> T:
        """Rank 0 does the work while the others wait, and all get its result or its complaint."""
        if self.size == 1:
            return work()
        outcome: list[Any] = [None]
        if self.rank == 0:
            try:
                outcome = [work()]
            except NerlabError as error:
                outcome = [error]
                error.shared = True
        if is_slow:
            self.wait()
        dist.broadcast_object_list(outcome)
        if isinstance(outcome[0], NerlabError):
            raise outcome[0]
        return outcome[0]

    @contextmanager
    def joined(self, device: torch.device, timeout_minutes: float) -> Iterator[None]:
        if self.size == 1:
            yield
            return
        level = log.level
        log.setLevel(logging.ERROR if self.rank else level)
        os.environ.update(_slurm_meeting() | os.environ)
        if on_gpu := device.type == "cuda":
            torch.cuda.set_device(device)
        backend = "cpu:gloo,cuda:nccl" if on_gpu else "gloo"
        try:
            timeout = timedelta(minutes=timeout_minutes)
            dist.init_process_group(backend, rank=self.rank, world_size=self.size, timeout=timeout)
            self._patient = dist.new_group(backend="gloo", timeout=_PATIENCE)
            yield
        except RuntimeError as error:
            if not isinstance(error, dist.DistError) and "gloo" not in str(error).lower():
                raise
            raise _explained(error) from error
        finally:
            log.setLevel(level)
            self._patient = None
            if dist.is_initialized():
                dist.destroy_process_group()
