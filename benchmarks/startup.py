"""How long the command takes to answer, and what the first run pays for compiling."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from benchmarks.processes import write_bytecode

FITCAP = [sys.executable, "-m", "fitcap"]
CENSUS = str(Path(__file__).parents[1] / "data" / "japan_population_food.csv")


def seconds(command: list[str], **environment: str) -> float:
    started = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True, env=os.environ | environment)
    return time.perf_counter() - started


def in_turn(*runs: Callable[[], float], rounds: int) -> list[float]:
    """The median time of each."""
    times = [[run() for run in runs] for _ in range(rounds)]
    return list(map(statistics.median, zip(*times, strict=True)))


def with_an_empty_cache(command: list[str]) -> float:
    with tempfile.TemporaryDirectory() as empty:
        return seconds(command, NUMBA_CACHE_DIR=empty)


def rows() -> list[tuple[str, str, float, str]]:
    fit, peer = [*FITCAP, "fit", CENSUS], "time of importing lmfit and pandas"
    write_bytecode()
    seconds(fit)
    imports, helped, warm, cold = in_turn(
        lambda: seconds([sys.executable, "-c", "import lmfit, pandas"]),
        lambda: seconds([*FITCAP, "--help"]),
        lambda: seconds(fit),
        lambda: with_an_empty_cache(fit),
        rounds=5,
    )
    return [
        (f"fitcap --help ({helped:.2f} s)", peer, helped / imports, "at most 0.5"),
        (f"fitcap fit on Japan ({warm:.1f} s)", peer, warm / imports, "at most 4"),
        (f"The same with an empty cache ({cold:.1f} s)", peer, cold / imports, "at most 12"),
    ]


if __name__ == "__main__":
    for row in rows():
        print(*row, sep=" | ")
