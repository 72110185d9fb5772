"""The public names are documented, and using them leaves the caller's process as it was."""

import inspect
import re
import runpy
import subprocess
import sys
from functools import cache, cached_property

import pytest

import fitcap
import fitcap.theory
from fitcap.models.base import ClosedForm
from tests.conftest import ROOT

REFERENCE = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
LISTED = runpy.run_path(ROOT / "docs" / "site" / "promised.py")["members_by_class"]()
PUBLIC = {
    name: getattr(module, name) for module in (fitcap, fitcap.theory) for name in module.__all__
}
CLASSES = {name: value for name, value in PUBLIC.items() if inspect.isclass(value)} | {
    "ClosedForm": ClosedForm,
    "Solution": fitcap.theory.integrable.Solution,
}

#: Of these classes the manual lists only what a user or an extender needs.
LISTED_IN_PART = {"Series", "Model", "ClosedForm", "Likelihood", "Gaussian"}
#: What the other classes hold for fitcap's own use.
INTERNAL = {
    "Fit": {"association", "inference", "is_joint", "likelihood"},
    "Posterior": {"inference", "likelihood", "model", "series"},
    "Bootstrap": {"inference", "likelihood", "model", "series"},
    "Comparison": {"association"},
    "Recovery": {"is_one_of_many", "subject"},
    "RateSystem": {"f", "g", "within"},
}


@cache
def examples():
    """An instance of each class that sets attributes as it is made."""
    yeast = fitcap.dataset("carlson_yeast")
    fit = fitcap.fit(yeast, "logistic", noise="normal")
    cultures = {"one": yeast, "other": yeast.replace(N=yeast.N * 1.5)}
    joint = fitcap.fit_together(cultures, "logistic", noise="normal", shared=["r"])
    return [
        *(yeast, fit, fit.likelihood, fit.to_emcee(), joint, joint.difference("K")),
        *(fit.sample(ess=100, seed=1), fit.bootstrap(5, seed=1), fitcap.recovery(fit, n=2)),
        fitcap.compare(yeast, ["logistic"], noise="normal"),
        system := fitcap.RateSystem.from_model("logistic", r=1, K=10, N0=1),
        system.orbit(),
    ]


def members(name):
    """The names that a class defines or declares, and those that its instances are given."""
    cls = CLASSES[name]
    ours = [base for base in cls.__mro__ if base.__module__.startswith("fitcap.")]
    found = {key for base in ours for key in (*vars(base), *inspect.get_annotations(base))}
    found.update(*(getattr(each, "__dict__", ()) for each in examples() if isinstance(each, cls)))
    return {key for key in found if not key.startswith("_")}


def is_documented(value):
    # A dataclass or named tuple with no docstring is given its signature as one.
    text = value.__doc__ or ""
    return bool(text.strip()) and not re.match(r"\w+\(.*\)$", text)


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_is_documented(name):
    assert is_documented(PUBLIC[name])
    assert re.search(rf"`{name}[`(]", REFERENCE)


@pytest.mark.parametrize("name", LISTED)
def test_the_members_that_are_listed_exist_and_have_docstrings(name):
    assert {*LISTED[name]} - members(name) == set()

    defined = {key: inspect.getattr_static(CLASSES[name], key, None) for key in LISTED[name]}
    bare = [
        key
        for key, member in defined.items()
        if inspect.isfunction(member)
        or isinstance(member, property | cached_property | classmethod)
        if not inspect.getdoc(getattr(CLASSES[name], key))
    ]
    assert bare == []


def test_the_functions_that_are_listed_exist():
    assert {*re.findall(r"`(\w+)\(", REFERENCE)} - {*PUBLIC, "help"} == set()


@pytest.mark.parametrize("name", sorted({*CLASSES} - LISTED_IN_PART))
def test_a_result_is_listed_in_full(name):
    assert members(name) - {*LISTED[name]} - INTERNAL.get(name, set()) == set()


def test_the_citation_gives_the_packages_version():
    assert f"\nversion: {fitcap.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


def test_type_checkers_see_the_names_that_load_on_first_use():
    source = inspect.getsource(fitcap)
    assert sorted(re.findall(r"import (\w+) as \1$", source, re.MULTILINE)) == fitcap.__all__


BYSTANDER = """
import logging, os, pickle, random, warnings

# What these libraries do on import is their own affair.
import corner, emcee, joblib, lmfit, matplotlib.figure, numba, numpy, pandas, scipy.stats

def state():
    return {
        "NumPy's error state": numpy.geterr(),
        "NumPy's print options": numpy.get_printoptions(),
        "NumPy's random state": pickle.dumps(numpy.random.get_state()),
        "Python's random state": random.getstate(),
        "warnings filters": list(warnings.filters),
        "rcParams": dict(dict.items(matplotlib.rcParams)),
        "logging": (logging.root.level, list(logging.root.handlers)),
        "environment": dict(os.environ),
    }

before = state()

import fitcap
from fitcap import *

yeast = dataset("carlson_yeast")
result = fit(yeast, "logistic")
str(result), result.predict([20]), result.plot()
result.sample(ess=100).plot(), result.bootstrap(20)
str(compare(yeast, ["logistic", "safuan"], noise="normal"))

changed = [name for name, value in state().items() if value != before[name]]
assert not changed, changed
"""


def test_importing_and_fitting_print_nothing_and_change_no_global_state():
    run = subprocess.run([sys.executable, "-c", BYSTANDER], capture_output=True, text=True)
    assert (run.stdout, run.stderr, run.returncode) == ("", "", 0)
