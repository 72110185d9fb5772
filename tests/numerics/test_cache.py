"""Machine code on disk is used when it is sound, and made afresh when it is not."""

import errno
import importlib
import subprocess
import sys
from functools import partial

import pytest
from numba.core.caching import IndexDataCacheFile

from fitcap.numerics.compilation import cache

CALLEE = """
from fitcap.numerics.compilation.compiled import jit

OFFSET = {offset}

@jit
def times(x):
    return {factor} * x
"""
CALLER = """
from cached_callee import OFFSET, times
from fitcap.numerics.compilation.compiled import jit

@jit
def answer(x):
    return times(x) + OFFSET + {extra}
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Imports two modules anew, and gives their answer and whether it came from the disk."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))

    def run(factor=2, offset=0, extra=0):
        sources = {"cached_callee": CALLEE, "cached_caller": CALLER}
        for name, source in sources.items():
            path, text = tmp_path / f"{name}.py", source.format(**locals())
            if not path.exists() or path.read_text() != text:
                path.write_text(text)
            sys.modules.pop(name, None)
        importlib.invalidate_caches()
        answer = importlib.import_module("cached_caller").answer
        return answer(10), bool(answer.stats.cache_hits)

    return run


def test_a_change_in_another_file_reaches_the_caller(run):
    assert [run(), run()] == [(20, False), (20, True)]
    assert run(factor=3) == (30, False)
    assert run(factor=3, offset=1) == (31, False)


def test_a_change_in_what_writes_machine_code_reaches_every_loop(run, tmp_path, monkeypatch):
    generator = tmp_path / "generator.py"
    monkeypatch.setattr(cache, "_GENERATORS", [generator])
    monkeypatch.setattr(cache, "_generators", cache._generators.__wrapped__)
    generator.write_text("add")
    assert [run(), run()] == [(20, False), (20, True)]
    generator.write_text("subtract")
    assert run() == (20, False)


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("kept", [0, 40])
def test_a_damaged_file_is_replaced(run, tmp_path, pattern, kept):
    run()
    for path in tmp_path.rglob(pattern):
        path.write_bytes(path.read_bytes()[:kept])
    assert [run(), run()] == [(20, False), (20, True)]


@pytest.mark.parametrize("step", ["_save_index", "_save_data"])
def test_a_full_disk_costs_only_time(run, monkeypatch, step):
    def fail(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    run()
    with monkeypatch.context() as patch:
        patch.setattr(IndexDataCacheFile, step, fail)
        assert run(extra=100) == (120, False)
    assert run(extra=100) == (120, False)


def test_the_rates_of_built_in_models_are_compiled_only_once():
    script = """
import fitcap
from numba.core import event

culls = fitcap.Series(range(10), [1] * 10)
herd = fitcap.Series(range(10), [9, 14, 18, 27, 31, 40, 42, 49, 48, 53], removals=culls)
with event.install_recorder("numba:run_pass") as passes:
    fitcap.compare(fitcap.dataset("us_census"), ["thornley-france", "linear-depletion"])
    fitcap.fit(herd, "richards", noise="lognormal")
print(len(passes.buffer))
"""
    run = partial(subprocess.check_output, [sys.executable, "-c", script], text=True)
    assert run().strip() == "0" or run().strip() == "0"
