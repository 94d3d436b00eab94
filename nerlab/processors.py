"""How many processors this process may use."""

import os


def usable_processors() -> int:
    """Those of its affinity mask, which a scheduler or `taskset` may have narrowed, and at most OMP_NUM_THREADS."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    limit = os.environ.get("OMP_NUM_THREADS", "")
    return min(count, int(limit)) if limit.isdecimal() and int(limit) else count
