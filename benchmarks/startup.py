"""How long the command takes to answer, and what the first run pays for compiling."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

FITCAP = [sys.executable, "-m", "fitcap"]
CENSUS = str(Path(__file__).parents[1] / "data" / "us_census.csv")


def seconds(command: list[str], **environment: str) -> float:
    started = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True, env=os.environ | environment)
    return time.perf_counter() - started


def rows() -> list[tuple[str, str, float, str]]:
    commands = [*FITCAP, "--help"], [sys.executable, "-c", "import lmfit"]
    ours, theirs = map(min, zip(*([seconds(c) for c in commands] for _ in range(5)), strict=True))
    found = [
        (f"fitcap --help ({ours:.2f} s)", "time of importing lmfit", ours / theirs, "under 0.5")
    ]
    for work, options in (("logistic", ["--model", "logistic"]), ("auto", [])):
        with tempfile.TemporaryDirectory() as empty:
            for run in ("first", "second"):
                taken = seconds([*FITCAP, "fit", CENSUS, *options], NUMBA_CACHE_DIR=empty)
                found.append((f"fitcap fit, {work}, {run} run", "seconds", taken, ""))
    return found


if __name__ == "__main__":
    for row in rows():
        print(*row, sep=" | ")
