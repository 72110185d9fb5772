"""The public names are documented, and using them leaves the caller's process as it was."""

import inspect
import re
import subprocess
import sys
from functools import cached_property

import pytest

import fitcap
import fitcap.theory
from tests.conftest import ROOT

REFERENCE = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
PUBLIC = {
    name: getattr(module, name) for module in (fitcap, fitcap.theory) for name in module.__all__
}


def members(cls):
    """The public methods and properties that fitcap gives a class, less another public one's."""
    inherited = {name for base in cls.__mro__[1:] if base in PUBLIC.values() for name in vars(base)}
    return {
        name: member
        for base in reversed(cls.__mro__)
        if base.__module__.startswith("fitcap.")
        for name, member in vars(base).items()
        if not name.startswith("_")
        and name not in inherited
        and (
            inspect.isfunction(member)
            or isinstance(member, property | cached_property | classmethod)
        )
    }


CLASSES = [name for name, value in PUBLIC.items() if inspect.isclass(value) and members(value)]


def is_documented(value):
    # A dataclass or named tuple with no docstring is given its signature as one.
    text = value.__doc__ or ""
    return bool(text.strip()) and not re.match(r"\w+\(.*\)$", text)


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_is_documented(name):
    assert is_documented(PUBLIC[name])
    assert re.search(rf"`{name}[`(]", REFERENCE)


@pytest.mark.parametrize("name", CLASSES)
def test_the_members_of_a_public_class_are_documented(name):
    found = members(PUBLIC[name])
    assert [key for key in found if not inspect.getdoc(getattr(PUBLIC[name], key))] == []

    # A class has a section of the reference, or else one row of a table.
    entry = re.search(
        rf"^#+ [^\n]*`{name}`.*?(?=^#{1, 3} |\Z)|^\| `{name}`[^\n]*", REFERENCE, re.M | re.S
    )
    assert entry
    assert [key for key in found if not re.search(rf"`\.{key}[`(]", entry[0])] == []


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
