"""Work in a process of its own, on this tree's fitcap or on an earlier commit's, which needs git.

Nothing here imports fitcap, so that each process can choose its own.
"""

import compileall
import importlib.util
import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from joblib.externals.loky import ProcessPoolExecutor

ROOT = Path(__file__).resolve().parents[1]
#: The release from which reports were to become quicker, and fits no slower.
BASELINE = "f727fed"


def processor_time() -> float:
    """Seconds so far, those of ended children included. Other work on the machine adds little."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def seconds_of(work: Callable[[], object]) -> float:
    started = processor_time()
    work()
    return processor_time() - started


def write_bytecode() -> None:
    """As installing does for every peer. Python may have been told not to."""
    compileall.compile_dir(ROOT / "fitcap", quiet=1)


def unpacked(commit: str) -> Path:
    """The commit's files. They are kept in build/, and so is what numba compiles from them."""
    tree = ROOT / "build" / "releases" / commit
    if not tree.exists():
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        tree.parent.mkdir(parents=True, exist_ok=True)
        partial = Path(tempfile.mkdtemp(dir=tree.parent))
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(partial, filter="data")
        partial.rename(tree)
    return tree


@contextmanager
def process(commit: str | None = None, **environment: str) -> Iterator[Callable]:
    """A function that calls another, with its arguments, in one new process.

    There `fitcap` is the commit's, or else this tree's. `benchmarks` is always this tree's.
    """
    tree = ROOT if commit is None else unpacked(commit)
    with ProcessPoolExecutor(1, initializer=_use, initargs=(tree,), env=environment) as pool:
        yield lambda work, *arguments: pool.submit(work, *arguments).result()


def _use(tree: Path) -> None:
    sys.path.insert(0, str(tree))
    found = Path(importlib.util.find_spec("fitcap").origin)
    assert found.parents[1].samefile(tree), "Another fitcap was found."
