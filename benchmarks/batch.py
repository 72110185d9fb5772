"""How much faster a batch of 216 countries is on two workers than on one.

Run it on a quiet machine with two free cores: `python -m benchmarks.batch`.
"""

import subprocess
import sys
import time
from pathlib import Path

import fitcap
from benchmarks.common import countries

ROUNDS = 2
COLD = """
import fitcap
from benchmarks.common import countries
fitcap.fit_many(countries(), "logistic", n_jobs={jobs}, progress=False)
"""


def rows() -> list[tuple[str, str, float, str]]:
    """The work, its peer, how many times faster than the peer it is, and the least it should be."""
    series = countries()
    work = f"{len(series)} countries on two workers"
    return [
        (work, "speed of one worker", warm_gain(series), "at least 1.6"),
        (f"{work}, from a cold start", "speed of one worker", cold(1) / cold(2), ""),
    ]


def warm_gain(series: dict[str, fitcap.Series]) -> float:
    """The ratio of the best times, once the workers have started and loaded their code."""
    few = dict(list(series.items())[:24])
    seconds: dict[int, list[float]] = {1: [], 2: []}
    for jobs in seconds:
        fitcap.fit_many(few, "logistic", n_jobs=jobs, progress=False)
    tables = []
    for jobs in [*seconds] * ROUNDS:
        start = time.perf_counter()
        tables.append(fitcap.fit_many(series, "logistic", n_jobs=jobs, progress=False))
        seconds[jobs].append(time.perf_counter() - start)
    assert all(table.equals(tables[0]) for table in tables), "The workers changed the results."
    assert not (tables[0].status == "failed").any(), "Failures are quick, and would flatter us."
    return min(seconds[1]) / min(seconds[2])


def cold(jobs: int) -> float:
    """Seconds for a new process to import, read, start its workers, fit and exit."""
    start = time.perf_counter()
    command = [sys.executable, "-c", COLD.format(jobs=jobs)]
    subprocess.run(command, cwd=Path(__file__).parents[1], check=True)
    return time.perf_counter() - start


if __name__ == "__main__":
    for row in rows():
        print(*row, sep=" | ")
