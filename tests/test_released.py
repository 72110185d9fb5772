"""What was written against a released fitcap, or saved by it, still works."""

import json
import re
import shlex
import shutil
import subprocess
import sys

import numpy as np
import pytest
from pytest import approx

import fitcap
from fitcap.cli import app
from fitcap.models.base import ClosedForm
from fitcap.models.constant import Logistic
from fitcap.models.parameters import N0, capacity, rate
from tests.conftest import ROOT
from tests.test_docs import run_examples, script_of

RELEASED = ROOT / "tests" / "fixtures" / "released"
PAGES = sorted(RELEASED.glob("*.md"))
COMMANDS = [
    line for page in PAGES for line in re.findall(r"^fitcap .*", page.read_text("utf-8"), re.M)
]
SAVED = [*sorted(RELEASED.glob("*.json")), *sorted(RELEASED.parent.glob("saved_fit_format_*.json"))]


@pytest.mark.parametrize("page", [*filter(script_of, PAGES)], ids=lambda page: page.stem)
def test_the_released_examples_run_unchanged(page, tmp_path):
    run_examples(page, tmp_path)


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command.split()[1])
def test_the_released_commands_run_unchanged(command, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    if " | " not in command:
        assert app.run(shlex.split(command, comments=True)[1:]) == 0
        return
    piped = b""
    for part in command.split(" | "):
        arguments = [sys.executable, "-m", *shlex.split(part, comments=True)]
        run = subprocess.run(arguments, input=piped, capture_output=True)
        assert run.returncode == 0, run.stderr
        piped = run.stdout


@pytest.mark.parametrize("path", SAVED, ids=lambda path: path.stem)
def test_a_saved_fit_opens_whole(path):
    saved, fit = json.loads(path.read_text("utf-8")), fitcap.load(path)
    results = saved["results"]
    assert (fit.model.name, fit.noise) == (saved["model"]["name"], saved["noise"])
    assert fit.values == approx({k: float(v) for k, v in results["values"].items()}, rel=1e-6)
    own = {k: v for k, v in fit.noise_values.items() if k not in fit.likelihood.aliases}
    assert own == approx(results["noise_values"], rel=1e-5)
    assert fit.loglik == approx(results["loglik"], abs=1e-5)
    assert list(fit.series.N) == saved["data"]["N"]
    assert np.isfinite(fit.predict(fit.series.t[-1:])).all(axis=None)
    assert fit.model.name in str(fit)
    if saved.get("comparison"):
        assert {*fit.comparison.weights} == {*saved["comparison"]["models"]}
        for name, row in results["params"].items():
            if name in ("K", "K0"):
                assert fit.params.at[name, "low"] == approx(row["low"], rel=1e-6)


def test_hooks_answer_to_their_first_names():
    class Shifted(Logistic):
        name = "shifted"

        def _population(self, t, r, K, N0):
            return super()._population(t + 1, r, K, N0)

    class Growth:  # A mixin, which is no Model itself.
        def _population(self, t, r, K, N0):
            return K - (K - N0) * np.exp(-r * t)

    class Monomolecular(Growth, ClosedForm):
        name, equation, capacity_kind = "monomolecular", "N' = r (K - N)", "constant"
        parameters = (rate(), capacity(), N0)

    values = {"r": 0.5, "K": 10, "N0": 1}
    assert Shifted().population([2], **values) == approx(Logistic().population([3], **values))
    assert Monomolecular().population([2], **values) == approx(10 - 9 / np.e)
