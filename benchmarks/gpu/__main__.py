"""Check nerlab on a GPU in eight minutes, with the Python that runs this, and with no network."""

import argparse
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks.gpu.plan import STEPS, Step
from benchmarks.gpu.wheels import ROOT, install, pack

_BUDGET = 480  # seconds
_REHEARSAL = 6  # times as long, since Triton's interpreter is slow
_OFFLINE = {"HF_HUB_OFFLINE": "1", "TRANSFORMERS_OFFLINE": "1", "MASTER_ADDR": "127.0.0.1"}


def _environment(work: Path, wheels: Path, rehearses: bool) -> dict[str, str]:
    """Install nerlab and what it lacks in a temporary folder, so that neither the Python nor the checkout changes."""
    site = work / "site"
    shutil.copytree(ROOT / "nerlab", site / "nerlab")
    shutil.copytree(ROOT / "configs", site / "nerlab" / "configs")
    install(wheels, site)
    paths = filter(None, [str(site), str(ROOT), os.environ.get("PYTHONPATH")])
    variables = {"PYTHONPATH": os.pathsep.join(paths), "XDG_CACHE_HOME": str(work / "cache")}
    return (
        os.environ | _OFFLINE | variables | ({"TRITON_INTERPRET": "1", "CUDA_VISIBLE_DEVICES": ""} if rehearses else {})
    )


def attempt(command: list[str], work: Path, environment: dict[str, str], seconds: float) -> dict[str, Any]:
    """Run one step. It writes a line of JSON to $GPU_CHECK_RESULTS for each result, and those outlive its failure."""
    results, log = work / "results.jsonl", work / "log.txt"
    results.write_text("")
    started = time.monotonic()
    with log.open("w") as output:
        environment = environment | {"GPU_CHECK_RESULTS": str(results)}
        process = subprocess.Popen(
            command, cwd=work, env=environment, stdout=output, stderr=output, start_new_session=True
        )
        try:
            status = "failed" if process.wait(seconds) else "passed"
        except subprocess.TimeoutExpired:
            status = "timed out"
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
    found = dict(map(json.loads, results.read_text().splitlines()))
    outcome = {"status": "skipped" if "skipped" in found else status, "seconds": round(time.monotonic() - started, 1)}
    return (
        outcome | {"results": found} | ({} if status == "passed" else {"log": log.read_text(errors="replace")[-4000:]})
    )


def _print_row(name: str, outcome: dict[str, Any]) -> None:
    results = "; ".join(f"{key}: {value}" for key, value in outcome["results"].items())
    last_words = outcome.get("log", "").strip().splitlines()[-1:]
    print(f"| {name} | {outcome['status']} | {outcome['seconds']} | {' '.join([results, *last_words])} |", flush=True)


def check(steps: list[Step], options: argparse.Namespace) -> bool:
    slowness = _REHEARSAL if options.rehearse else 1
    deadline = time.monotonic() + slowness * _BUDGET
    report: dict[str, Any] = {
        "rehearsal": options.rehearse,
        "steps": {step.name: {"status": "not run"} for step in steps},
    }
    print("| step | status | seconds | results |\n|---|---|---|---|")
    with TemporaryDirectory() as folder:
        environment = _environment(Path(folder), options.wheels, options.rehearse)
        for step in steps:
            if (left := deadline - time.monotonic()) <= 0:
                print(f"| {step.name} | not run | | the time is up |")
                continue
            command = [
                sys.executable,
                "-P",
                "-m",
                "benchmarks.gpu.steps",
                step.name,
                "cpu" if options.rehearse else "cuda",
            ]
            report["steps"][step.name] = outcome = attempt(
                command, Path(folder), environment, min(slowness * step.seconds, left)
            )
            options.report.write_text(json.dumps(report, indent=2) + "\n")
            _print_row(step.name, outcome)
            if step is STEPS[0] and outcome["status"] == "failed":
                break
    return all(outcome["status"] in ("passed", "skipped") for outcome in report["steps"].values())


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/test-gpu", description=__doc__)
    parser.add_argument(
        "steps", nargs="*", metavar="STEP", help=f"only some of: {', '.join(step.name for step in STEPS)}"
    )
    parser.add_argument(
        "--pack", type=Path, metavar="DIR", help="gather the wheels that a GPU machine may lack, and stop"
    )
    parser.add_argument("--wheels", type=Path, default=ROOT / "wheels", metavar="DIR", help="what --pack gathered")
    parser.add_argument("--rehearse", action="store_true", help="run the same steps, tiny, in Triton's interpreter")
    parser.add_argument("--report", type=Path, default=Path("gpu-report.json"), metavar="FILE", help="where results go")
    options = parser.parse_args()
    if options.pack:
        return pack(options.pack)
    if unknown := set(options.steps) - {step.name for step in STEPS}:
        parser.error(f"there is no step {min(unknown)}")
    passed = check([step for step in STEPS if step.name in options.steps or not options.steps], options)
    print(f"\n{'Every step passed' if passed else 'Some steps did not pass'}. The report is {options.report}")
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
