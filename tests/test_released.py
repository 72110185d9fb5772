"""What was written against a released fitcap, or saved by it, still works.

Two releases called themselves 0.1.0: the commits a00a22e and f727fed. The files at the top of
fixtures/released come from the first, and those in its folder f727fed from the second.
"""

import json
import re
import shlex
import shutil
import subprocess
import sys

import numpy as np
import pytest
from pytest import approx
from scipy import special

import fitcap
from fitcap.cli import app
from fitcap.models.base import ClosedForm
from fitcap.models.families.constant import Logistic
from fitcap.models.parameters import N0, capacity, rate
from tests.conftest import ROOT
from tests.test_docs import EXAMPLE, run_examples
from tests.test_docs import PAGES as MANUAL


def examples_in(page):
    return EXAMPLE.findall(page.read_text("utf-8"))


RELEASED = ROOT / "tests" / "fixtures" / "released"
PAGES = sorted(RELEASED.rglob("*.md"))
COMMANDS = sorted(
    {line for page in PAGES for line in re.findall(r"^fitcap .*", page.read_text("utf-8"), re.M)}
)
#: Examples that still stand in the manual, word for word, are run by its own test.
OUTDATED = [page for page in PAGES if examples_in(page) not in [[], *map(examples_in, MANUAL)]]
SAVED = [
    *sorted(RELEASED.rglob("*.json")),
    *sorted(RELEASED.parent.glob("saved_fit_format_*.json")),
]


@pytest.mark.slow
@pytest.mark.parametrize("page", OUTDATED, ids=lambda page: f"{page.parent.name} {page.stem}")
def test_the_released_examples_run_unchanged(page, tmp_path):
    run_examples(page, tmp_path)


@pytest.mark.slow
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
    if weighed := saved.get("comparison") or saved.get("posterior"):
        weights = dict.fromkeys((each["model"] for each in weighed["candidates"]), 0.0)
        logs = [each["log_prior"] + each["log_evidence"] for each in weighed["candidates"]]
        for each, share in zip(weighed["candidates"], special.softmax(logs), strict=True):
            weights[each["model"]] += share
        assert fit.comparison.weights == approx(weights, abs=1e-12)
        assert fit.params["value"].to_dict() == approx(fit.values, rel=1e-6)


@pytest.mark.parametrize(
    "path", sorted(RELEASED.glob("f727fed/*.json")), ids=lambda path: path.stem
)
def test_a_default_fit_of_version_2_gives_what_it_gave_and_can_be_saved_again(path, tmp_path):
    then = json.loads(path.read_text("utf-8"))["as released"]
    fitcap.load(path).save(tmp_path / "again.json")
    for fit in (fitcap.load(path), fitcap.load(tmp_path / "again.json")):
        assert [*fit.comparison.weights] == [*then["weights"]]
        assert fit.comparison.weights == approx(then["weights"])
        assert fit.capacity(then["t"])["value"].tolist() == approx(then["K"], rel=1e-5)
        assert fit.predict(then["t"])["value"].tolist() == approx(then["forecast"], rel=0.01)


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
