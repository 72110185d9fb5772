"""Machines unlike the one on which fitcap is written."""

import os
import tomllib
from contextlib import nullcontext

import joblib
import numba
import numpy as np
import pytest
from packaging.requirements import Requirement

import fitcap
from fitcap.cli import delays
from fitcap.numerics.compilation.compiled import Formula, call, inner, jit
from fitcap.support.progress import COMPILING, announce
from tests.conftest import ROOT


def admits_numba(version, **machine):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    return all(
        version in each.specifier
        for each in map(Requirement, project["dependencies"])
        if each.name == "numba" and (each.marker is None or each.marker.evaluate(machine))
    )


def test_numba_is_capped_at_what_was_tested_and_at_what_an_intel_mac_has():
    assert admits_numba(numba.__version__) and not admits_numba("1.0")
    assert admits_numba("0.63", sys_platform="darwin", platform_machine="arm64")
    intel = {"sys_platform": "darwin", "platform_machine": "x86_64"}
    assert admits_numba("0.62.1", **intel) and not admits_numba("0.63", **intel)


def test_loops_compile_with_the_jit_disabled_and_a_users_formula_stays_python(
    monkeypatch, tmp_path
):
    monkeypatch.setattr(numba.config, "DISABLE_JIT", 1)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    seen = []

    @inner
    def inverse(x):
        return 1 / x

    @jit
    def loop(formula, slots):
        return inverse(call(formula, slots))

    def traced(N):
        seen.append(N)
        return N - 2

    formula = Formula(traced, ["N"], cache=False)
    assert [loop(formula.address, np.array([N])) for N in (6.0, 2.0)] == [0.25, np.inf]
    assert seen == [6, 2] and numba.config.DISABLE_JIT
    assert fitcap.get_model("safuan").population([9], r=1, b=0, c=0, K0=5, N0=5) == pytest.approx(5)


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="this system has no affinity")
@pytest.mark.parametrize(("cores", "helpers"), [({0}, 0), ({0, 1}, 1)])
def test_a_second_compiler_starts_only_if_a_second_core_may_be_used(monkeypatch, cores, helpers):
    if joblib.cpu_count() < len(cores):
        pytest.skip("this process has one core")
    started = []
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: cores)
    monkeypatch.setattr(delays, "_helper", lambda: nullcontext(started.append(1)))
    with delays.attended():
        announce(COMPILING)
    assert len(started) == helpers
