"""Slow work shows progress on a terminal, and says why it is slow."""

import io
import os
import subprocess
import sys

import pytest

import fitcap
from fitcap.cli.delays import compile_ahead
from fitcap.numerics.filters import paths, smoothing
from fitcap.numerics.integration import quadrature, stepper
from fitcap.support import progress
from fitcap.support.progress import COMPILING, announce, listening, progress_bar, tracked
from tests.conftest import ROOT


@pytest.fixture
def screen(monkeypatch):
    """Called, it makes standard error a terminal."""

    def connect():
        screen = io.StringIO()
        screen.isatty = lambda: True
        monkeypatch.setattr(sys, "stderr", screen)
        monkeypatch.setenv("TERM", "xterm")
        return screen

    return connect


def test_quick_work_draws_nothing(screen):
    shown = screen()
    with progress_bar("Fitting", True, after=1000):
        assert list(tracked("ab", "Counting")) == ["a", "b"]
    assert shown.getvalue() == ""


def test_inner_work_and_delays_are_rows_of_the_open_bar(screen):
    shown = screen()
    with progress_bar("Outer [bold]", True):
        for _ in tracked("ab", "Inner"):
            announce("A delay")
    assert all(text in shown.getvalue() for text in ("Outer [bold]", "Inner", "A delay"))
    assert sys.stderr is shown


def test_inner_work_alone_is_silent(screen):
    shown = screen()
    for _ in tracked("ab", "Inner"):
        announce("A delay")
    assert shown.getvalue() == ""


def test_a_listener_hears_only_meanwhile():
    heard = []
    with listening(heard.append):
        announce("first")
    announce("second")
    assert heard == ["first"]


WORK = {
    "fitting": lambda series, _, **how: fitcap.fit(series, "logistic", **how),
    "comparing": lambda series, _, **how: fitcap.compare(series, ["logistic", "gompertz"], **how),
    "backtesting": lambda series, _, **how: fitcap.backtest(
        series, "logistic", horizon=2, origins=[14], **how
    ),
    "fit": lambda series, folder, **how: fitcap.fit(series, "logistic", progress=False).report(
        folder / "a.html", retrospective=False, **how
    ),
}


@pytest.mark.parametrize("wanted", [True, False])
@pytest.mark.parametrize("module", WORK)
def test_slow_work_shows_a_bar_unless_told_not_to(module, wanted, screen, monkeypatch, tmp_path):
    assert progress.PATIENCE < 2
    monkeypatch.setattr(f"fitcap.results.{module}.PATIENCE", 0.0)
    shown = screen()
    WORK[module](fitcap.dataset("carlson_yeast"), tmp_path, progress=wanted)
    assert bool(shown.getvalue()) == wanted


def test_the_command_says_that_it_compiles_and_does_so_once(tmp_path):
    def complaints():
        options = ["logistic-map", "alpha=2", "K=10", "N0=1", "--times", "0:3"]
        return subprocess.run(
            [sys.executable, "-m", "fitcap", "simulate", *options],
            env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)},
            cwd=ROOT,
            capture_output=True,
            text=True,
            check=True,
        ).stderr

    assert [complaints(), complaints()] == [COMPILING + "\n", ""]


def test_what_is_compiled_ahead_is_what_the_default_goes_on_to_use():
    loops = smoothing._backwards, paths._walk, stepper._integrate, quadrature._relax
    compile_ahead()
    ready = [len(loop.signatures) for loop in loops]
    fitcap.fit(fitcap.dataset("us_census"))
    assert all(ready) and ready == [len(loop.signatures) for loop in loops]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_worker_leaves_its_parents_display_alone():
    heard = []
    with listening(heard.append):
        if not (child := os.fork()):
            announce("A delay")
            os._exit(len(heard))
    assert os.waitpid(child, 0)[1] == 0
