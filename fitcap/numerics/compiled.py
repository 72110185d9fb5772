"""Compilation with numba: of the sequential loops, and of the formulas that they call."""

import ctypes
import hashlib
import inspect
import marshal
import math
import threading
import uuid
import warnings
from collections.abc import Callable, Sequence
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.cpython.unsafe.tuple import tuple_setitem
from numba.extending import register_jitable

from fitcap._types import Array

#: The first slots of the vector that a `Formula` reads; a model's parameters follow them.
VARIABLES = ("t", "D", "N", "K", "t0")
TIME, DRIVER, POPULATION, CAPACITY = range(4)

_Function = TypeVar("_Function", bound=Callable[..., Any])
_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.POINTER(ctypes.c_double))

# Keyed by token, so that a worker which unpickles one formula many times compiles it once.
_machine_code: dict[str, Any] = {}
# Two threads inside `catch_warnings` at once would leave every warning silenced for good.
_compiling = threading.Lock()


def jit(function: _Function) -> _Function:
    """Compile on first use, with NumPy's arithmetic, and keep the result on disk."""
    return cast(_Function, _cached_if_possible(numba.njit, function))


def _cached_if_possible(compiler: Any, function: Callable[..., Any], *signature: Any) -> Any:
    try:
        return compiler(*signature, cache=True, error_model="numpy")(function)
    except RuntimeError:  # Neither the installation nor the user's cache folder is writable.
        return compiler(*signature, error_model="numpy")(function)


class Formula:
    """A scalar Python function, made callable from compiled loops.

    The function names whichever of `slots` it needs as its arguments. The loops see only a
    pointer, so they are compiled once for all models. A function that numba cannot compile is
    called back in Python instead: slower, with the same results.
    """

    def __init__(self, function: Callable[..., Any], slots: Sequence[str], *, cache: bool) -> None:
        self.function = function
        parameters = inspect.signature(function).parameters
        self.arguments = tuple(name for name in parameters if name in slots)
        places = {name: position for position, name in enumerate(slots)}  # Parameters win.
        self._positions = tuple(places[name] for name in self.arguments)
        self._compilable = self.arguments == tuple(parameters)
        self._cache = cache
        self._token = self._fingerprint() if cache else uuid.uuid4().hex

    @property
    def pointer(self) -> Any:
        """A C function from the vector of slots to the formula's value."""
        if self._token not in _machine_code:
            with _compiling:
                if self._token not in _machine_code:
                    _machine_code[self._token] = self._compile() or self._call_back()
        code = _machine_code[self._token]
        return getattr(code, "ctypes", code)

    def tabulate(self, slots: Array, t: Array, D: Array, N: Array, K: Array) -> Array:
        """The value for each row of `slots` at each time. Only `K` has a row for each."""
        return _tabulate(self.pointer, slots, t, np.array(D), np.array(N), np.array(K))

    def _fingerprint(self) -> str:
        code = self.function.__code__
        content = marshal.dumps((code.co_code, code.co_consts, code.co_names, self._positions), 2)
        return f"{code.co_name}_{hashlib.sha256(content).hexdigest()[:16]}"

    def _compile(self) -> Any:
        if not self._compilable or not self.arguments:
            return None
        positions, blank = self._positions, (0.0,) * len(self._positions)
        signature = numba.float64(numba.types.CPointer(numba.float64))
        function = self.function

        def entry(slots: Any) -> Any:
            arguments = blank
            for index, position in enumerate(positions):
                arguments = tuple_setitem(arguments, index, slots[position])
            return function(*arguments)

        # numba names its cache files after the function, so each formula needs its own name.
        entry.__qualname__ = self._token
        if self._cache:
            register_jitable(error_model="numpy")(function)
            return _cached_if_possible(numba.cfunc, entry, signature)
        try:
            with warnings.catch_warnings(action="ignore"):
                function = numba.njit(error_model="numpy")(getattr(function, "py_func", function))
                return numba.cfunc(signature, error_model="numpy")(entry)
        except Exception:  # numba refuses unsupported Python with many kinds of exception.
            return None

    def _call_back(self) -> Any:
        function, named = self.function, tuple(zip(self.arguments, self._positions, strict=True))

        def entry(slots: Any) -> float:
            try:
                return float(function(**{name: slots[position] for name, position in named}))
            except (ArithmeticError, ValueError, TypeError):  # Outside the formula's domain.
                return math.nan

        return _CALLBACK(entry)


@jit
def _tabulate(formula: Any, slots: Array, t: Array, D: Array, N: Array, K: Array) -> Array:
    values = np.empty((len(slots), len(t)))
    for member in range(len(slots)):
        row = slots[member].copy()
        for i in range(len(t)):
            row[TIME], row[DRIVER], row[POPULATION], row[CAPACITY] = t[i], D[i], N[i], K[member, i]
            values[member, i] = formula(row.ctypes)
    return values
