"""The user's functions mean the same compiled or not, and their errors are never lost."""

import ctypes
import math
import os
import signal
import types

import cloudpickle
import numba
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import fitcap
from fitcap.numerics.compilation.compiled import Formula, jit
from fitcap.theory import basener_ross_model

ARRAY, LIST, DICT = np.array([1.0, 2.0, 3.0]), [1.0, 2.0, 3.0], {0: 1.0, 1: 2.0, 2: 3.0}
SCALE = 1.0
SETTINGS = types.ModuleType("settings")
SETTINGS.scale = 1.0


@pytest.fixture(autouse=True)
def ctrl_c_is_heard():
    """A shell's background job starts with SIGINT ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def curve(function):
    return fitcap.model_from_curve(function, {"a": (1, 100)})


def look_up(t):
    return ARRAY[int(t)]


unchecked_look_up = numba.njit(look_up)


def scaled(x):
    return SCALE * x


@pytest.mark.parametrize(
    "function",
    [
        lambda t, a: a * ARRAY[int(t)],
        lambda t, a: a * LIST[int(t)],
        lambda t, a: a * DICT[int(t)],
        lambda t, a: a * [1.0, 2.0, 3.0][int(t)],
        lambda t, a: a * look_up(t),
        lambda t, a: a * unchecked_look_up(t),
        numba.njit(lambda t, a: a * ARRAY[int(t)]),
        lambda t, a: a * (t + 1) if t < 3 else None,
    ],
    ids=["array", "list", "dict", "local list", "helper", "numba helper", "numba", "no result"],
)
def test_past_the_end_of_a_table_is_nan(function, capfd):
    found = curve(function).population([0, 2, 3, 1e9], a=10)
    assert_array_equal(found, [10, 30, np.nan, np.nan])
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("table", [np.ones(20), [1.0] * 20], ids=["array", "list"])
def test_a_forecast_ends_with_the_table(table):
    series = fitcap.get_model("logistic").simulate(
        np.arange(20), sigma=0.01, seed=0, r=0.5, K=50, N0=2
    )
    model = fitcap.model_from_capacity(lambda t, a: a * table[int(t)], {"a": (1, 100)})
    fit = fitcap.fit(series, model, noise="lognormal")
    assert fit.values["a"] == pytest.approx(50, rel=0.02)
    within, beyond = fit.predict([19, 25])["value"]
    assert within == pytest.approx(50, rel=0.02)
    assert math.isnan(beyond)


def refusing(t, a):
    if t > 2:
        raise RuntimeError("too late")
    return a


@pytest.mark.parametrize(
    "function", [refusing, lambda t, a: refusing(t, a) * LIST[0]], ids=["compiled", "Python"]
)
@pytest.mark.parametrize(
    ("build", "others"),
    [
        (fitcap.model_from_curve, {}),
        (fitcap.model_from_capacity, {"r": 1, "N0": 1}),
        (lambda g, ranges: fitcap.model_from_rates(lambda N: -N, g, ranges), {"K0": 1, "N0": 1}),
    ],
    ids=["curve", "capacity", "rates"],
)
def test_any_other_error_reaches_the_caller_once(function, build, others):
    model = build(function, {"a": (1, 100)})
    with pytest.raises(RuntimeError, match="too late"):
        model.population([0, 5], a=2, **others)
    assert np.isfinite(model.population([0, 1], a=2, **others)).all()


@pytest.mark.parametrize("noise", ["auto", "process"])
def test_ctrl_c_stops_a_fit(noise):
    calls = []

    def capacity(a):
        calls.append(a)
        if len(calls) == 100:
            signal.raise_signal(signal.SIGINT)
        return a

    handler = signal.getsignal(signal.SIGINT)
    model = fitcap.model_from_capacity(capacity, {"a": (1, 1000)})
    with pytest.raises(KeyboardInterrupt):
        fitcap.fit(fitcap.dataset("carlson_yeast"), model, noise=noise)
    assert len(calls) == 100
    assert signal.getsignal(signal.SIGINT) is handler


@jit
def signal_then_call(send, number, formula, slots):
    send(number)
    return formula(slots.ctypes)


@pytest.mark.skipif(os.name != "posix", reason="needs the C library's raise")
@pytest.mark.parametrize("table", [LIST, ARRAY], ids=["Python", "compiled"])
def test_ctrl_c_during_compiled_code_is_not_lost(table, capfd):
    send = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_int)(("raise", ctypes.CDLL(None)))
    formula = Formula(lambda t: table[int(t)], ["t"], cache=False)
    with pytest.raises(KeyboardInterrupt):
        signal_then_call(send, int(signal.SIGINT), formula.pointer, np.zeros(1))
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    "function",
    [
        lambda a: SCALE * a,
        lambda a: scaled(a),
        lambda a: SETTINGS.scale * a,
        lambda a: SCALE * a * LIST[0],
    ],
    ids=["global", "in a helper", "in a module", "Python"],
)
def test_a_global_is_read_as_it_is_now(function, monkeypatch):
    model = curve(function)
    assert model.population(0, a=2) == 2
    monkeypatch.setitem(globals(), "SCALE", 3.0)
    monkeypatch.setattr(SETTINGS, "scale", 3.0)
    assert model.population(0, a=2) == 6


@pytest.mark.parametrize("kind", [np.array, list])
def test_a_table_changed_in_place_is_followed_by_copies_too(kind):
    table = kind([1.0])
    model = curve(lambda a: a * table[0])
    for entry in (1.0, 5.0):
        table[0] = entry
        sent = cloudpickle.loads(cloudpickle.dumps(model))
        assert sent.population(0, a=2) == model.population(0, a=2) == 2 * entry


def test_a_varying_coefficient_follows_its_globals(monkeypatch):
    given = {"c": 1, "h": 0.3, "kappa": 10, "K0": 8, "N0": 1}
    model = basener_ross_model(r=lambda t: SCALE)
    model.population(2, **given)
    monkeypatch.setitem(globals(), "SCALE", 0.5)
    expected = fitcap.get_model("basener-ross").population(2, r=0.5, **given)
    assert model.population(2, **given) == pytest.approx(expected, rel=1e-9)


def test_a_function_is_compiled_once_while_nothing_changes():
    formula = Formula(lambda t: SCALE * np.exp(look_up(t)), ["t"], cache=False)
    assert formula.pointer is formula.pointer
    assert formula.pointer is not formula._callback
