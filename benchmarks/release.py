"""The default on 216 countries and two workers, against the first release. It needs git.

The two take turns, a part of the countries at a time, since a machine's speed drifts over minutes.
"""

import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from benchmarks.common import SAMPLES, countries

FIRST_RELEASE = "a00a22e"
ROOT = Path(__file__).parents[1]
PARTS = 6
BATCH = """
import os, sys, time
os.chdir(sys.argv[1])
import fitcap
from benchmarks.common import countries
assert os.path.samefile(os.path.dirname(fitcap.__path__[0]), "."), "Another fitcap was found."
part = list(countries().items())[int(sys.argv[2]) :: int(sys.argv[3])]
fitcap.fit_many(dict(part[:4]), n_jobs=2, progress=False)
started = time.perf_counter()
table = fitcap.fit_many(dict(part), n_jobs=2, progress=False)
assert not (table.status == "failed").any(), "Failures are quick, and would flatter."
print(time.perf_counter() - started)
"""


def batch_seconds(tree: Path, part: int) -> float:
    """For one part of the countries, once the workers have started and loaded their code."""
    command = [sys.executable, "-c", BATCH, str(tree), str(part), str(PARTS)]
    environment = os.environ | {"PYTHONPATH": str(tree), "FITCAP_SAMPLES": str(SAMPLES)}
    return float(subprocess.run(command, check=True, capture_output=True, env=environment).stdout)


def rows() -> list[tuple[str, str, float, str]]:
    countries()  # Says so if they are absent.
    ours = theirs = 0.0
    with tempfile.TemporaryDirectory() as folder:
        archive = Path(folder, "release.tar")
        subprocess.run(["git", "archive", "-o", archive, FIRST_RELEASE], cwd=ROOT, check=True)
        with tarfile.open(archive) as files:
            files.extractall(folder, filter="data")
        for part in range(PARTS):
            ours += batch_seconds(ROOT, part)
            theirs += batch_seconds(Path(folder), part)
    work = f"The default on 216 countries ({ours:.0f} s)"
    return [(work, f"speed of {FIRST_RELEASE}", theirs / ours, "at least 3")]


if __name__ == "__main__":
    for row in rows():
        print(*row, sep=" | ")
