"""The default on 216 countries and two workers, against the first release. It needs git.

The two take turns, a part of the countries at a time, since a machine's speed drifts over minutes.
"""

import time

import fitcap
from benchmarks.common import countries
from benchmarks.processes import process

FIRST_RELEASE = "a00a22e"
PARTS = 6


def batch_seconds(part: int, parts: int) -> float:
    """For one part of the countries, once the workers have started and loaded their code."""
    chosen = list(countries().items())[part::parts]
    fitcap.fit_many(dict(chosen[:4]), n_jobs=2, progress=False)
    started = time.perf_counter()
    table = fitcap.fit_many(dict(chosen), n_jobs=2, progress=False)
    assert not (table.status == "failed").any(), "Failures are quick, and would flatter."
    return time.perf_counter() - started


def rows() -> list[tuple[str, str, float, str]]:
    countries()  # Says so if they are absent.
    ours = theirs = 0.0
    with process() as now, process(FIRST_RELEASE) as then:
        for part in range(PARTS):
            ours += now(batch_seconds, part, PARTS)
            theirs += then(batch_seconds, part, PARTS)
    work = f"The default on 216 countries ({ours:.0f} s)"
    return [(work, f"speed of {FIRST_RELEASE}", theirs / ours, "at least 3")]


if __name__ == "__main__":
    for row in rows():
        print(*row, sep=" | ")
