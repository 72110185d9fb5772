"""The default on 216 countries and two workers, against the first release. It needs git."""

import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from benchmarks.common import SAMPLES, countries
from benchmarks.startup import seconds

FIRST_RELEASE = "a00a22e"
ROOT = Path(__file__).parents[1]
BATCH = """
import os, sys
os.chdir(sys.argv[1])
import fitcap
from benchmarks.common import countries
assert os.path.samefile(os.path.dirname(fitcap.__path__[0]), "."), "Another fitcap was found."
series = dict(list(countries().items())[:: int(sys.argv[2])])
table = fitcap.fit_many(series, n_jobs=2, progress=False)
assert not (table.status == "failed").any(), "Failures are quick, and would flatter."
"""


def batch_seconds(tree: Path) -> float:
    """From a new process to its exit, once a few countries have had the loops compiled."""
    command = [sys.executable, "-c", BATCH, str(tree)]
    environment = {"PYTHONPATH": str(tree), "FITCAP_SAMPLES": str(SAMPLES)}
    seconds([*command, "30"], **environment)
    return seconds([*command, "1"], **environment)


def rows() -> list[tuple[str, str, float, str]]:
    countries()  # Says so if they are absent.
    ours = batch_seconds(ROOT)
    with tempfile.TemporaryDirectory() as folder:
        archive = Path(folder, "release.tar")
        subprocess.run(["git", "archive", "-o", archive, FIRST_RELEASE], cwd=ROOT, check=True)
        with tarfile.open(archive) as files:
            files.extractall(folder, filter="data")
        theirs = batch_seconds(Path(folder))
    work = f"The default on 216 countries ({ours:.0f} s)"
    return [(work, f"speed of {FIRST_RELEASE}", theirs / ours, "at least 3")]


if __name__ == "__main__":
    for row in rows():
        print(*row, sep=" | ")
