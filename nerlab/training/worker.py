"""The program of each process that `launching` starts."""

import json
import os
import pickle
import signal
import sys
import threading
from pathlib import Path

from nerlab.errors import NerlabError
from nerlab.models.registry import import_code


def _end_with_parent() -> None:
    os.read(0, 1)  # returns when the parent's end of the pipe closes, however it died
    os.kill(os.getpid(), signal.SIGKILL)


def _work(request: str, outcome: str, *code: str) -> int:
    threading.Thread(target=_end_with_parent, daemon=True).start()
    from nerlab.training.run import run  # after the watch has begun, since importing torch is slow

    try:
        import_code(code)
        result: dict[str, object] = {"folder": str(run(pickle.loads(Path(request).read_bytes())).path)}
    except NerlabError as error:
        result = {"error": str(error), "signal": getattr(error, "signal", 0)}
    if os.environ["RANK"] == "0":
        Path(outcome).write_text(json.dumps(result))
    return int("error" in result)


if __name__ == "__main__":
    sys.exit(_work(*sys.argv[1:]))
