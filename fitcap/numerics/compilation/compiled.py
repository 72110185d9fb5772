"""Compilation with numba: of the sequential loops, and of the formulas that they call."""

import ctypes
import inspect
import threading
import uuid
import warnings
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from types import CellType, FunctionType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.ccallback import CFunc
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.cpython.unsafe.tuple import tuple_setitem
from numba.extending import intrinsic, register_jitable

from fitcap._types import Array
from fitcap.numerics.compilation.cache import keep_on_disk
from fitcap.numerics.compilation.callbacks import Address, callback, run_loop
from fitcap.numerics.compilation.ingredients import (
    fingerprint,
    globals_read,
    ingredients,
    is_compiled_from_source,
)

#: The first slots of the vector that a `Formula` reads. A model's parameters follow them, and its
#: drivers come last. `D` is the first driver.
VARIABLES = ("t", "D", "N", "K", "t0")
TIME, DRIVER, POPULATION, CAPACITY = range(4)

_Function = TypeVar("_Function", bound=Callable[..., Any])
_SIGNATURE = (numba.types.CPointer(numba.float64),), numba.float64
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
_INNER = {"no_cpython_wrapper": True, **_OPTIONS}

# Keyed by token, so that a worker which unpickles one formula many times compiles it once.
_machine_code: dict[tuple[str, Hashable], Any] = {}
_uncompilable: set[str] = set()
# Two threads inside `catch_warnings` at once would leave every warning silenced for good.
_compiling = threading.Lock()


def jit(function: _Function) -> _Function:
    """A loop that is compiled on first use, with NumPy's arithmetic, and kept on disk.

    It makes no array, but fills those that it is given: allocation and the counting of references
    would double the time to compile it, and slow it too. A call raises any error that a `Formula`
    met meanwhile, and Ctrl-C.
    """
    loop = _Loop(function, locals={}, targetoptions={"nopython": True, **_OPTIONS})
    keep_on_disk(loop)
    return cast(_Function, loop)


def inner(function: _Function) -> _Function:
    """As `jit`, for a part of a loop, which is compiled into it. From Python it runs as Python."""
    return cast(_Function, register_jitable(**_INNER)(function))


def inlined(function: _Function) -> _Function:
    """As `inner`, for a part that takes less time than passing it its arguments would."""
    return cast(_Function, register_jitable(forceinline=True, **_INNER)(function))


def in_any_order(function: _Function) -> _Function:
    """As `inner`, for a sum whose terms may be regrouped, and so added several at a time."""
    return cast(_Function, register_jitable(fastmath={"reassoc", "contract"}, **_INNER)(function))


@contextmanager
def _jit_enabled() -> Iterator[None]:
    """Set NUMBA_DISABLE_JIT aside while fitcap's own code compiles.

    The loops cannot run as Python, which has no pointers and raises where they overflow.
    """
    with global_compiler_lock:
        disabled, numba.config.DISABLE_JIT = numba.config.DISABLE_JIT, False
        try:
            yield
        finally:
            numba.config.DISABLE_JIT = disabled


class _Loop(CPUDispatcher):  # type: ignore[misc]
    """What `numba.njit` gives, so that compiled code can call it too."""

    def compile(self, signature: Any) -> Any:
        with _jit_enabled():
            return super().compile(signature)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return run_loop(super().__call__, arguments, keywords)


class Formula:
    """A scalar Python function, made callable from compiled loops.

    The function names whichever of `slots` it needs as its arguments. The loops see only a
    pointer, so they are compiled once for all models. A function that numba cannot compile is
    called back in Python instead: slower, with the same results.

    `cache` is for fitcap's own functions, which raise nothing and read nothing that changes. Any
    other is checked: it is NaN outside its domain, and follows changes in the globals it reads.
    """

    def __init__(self, function: Callable[..., Any], slots: Sequence[str], *, cache: bool) -> None:
        self.function = function
        parameters = inspect.signature(function).parameters
        self.arguments = tuple(name for name in parameters if name in slots)
        places = {name: position for position, name in enumerate(slots)}  # Parameters win.
        self._positions = tuple(places[name] for name in self.arguments)
        self._compilable = bool(parameters) and self.arguments == tuple(parameters)
        self._cache = cache
        self._token = self._lasting_token() if cache else uuid.uuid4().hex

    @property
    def pointer(self) -> Any:
        """A C function from the vector of slots to the formula's value. Ask anew for each loop."""
        if not self._compilable or self._token in _uncompilable:
            return self._callback
        key = self._token, None if self._cache else ingredients(self.function)
        if key not in _machine_code:
            with _compiling:
                if key not in _machine_code:
                    _machine_code[key] = self._compile()
        if code := _machine_code[key]:
            return code.ctypes
        _uncompilable.add(self._token)
        return self._callback

    @property
    def address(self) -> int:
        """The `pointer` as a number, which costs far less to pass to compiled code."""
        return (
            self._lasting_address if self._cache and self._compilable else Address(self._number())
        )

    def tabulate(self, slots: Array, t: Array, D: Array, N: Array, K: Array) -> Array:
        """The value for each row of `slots` at each time. Only `K` must have a row for each.

        `D` has a row for each driver, and may have a block of those for each row of `slots`.
        """
        values, drivers = np.array(K, order="C"), np.array(D, ndmin=3, order="C")
        _tabulate(self.address, slots.copy(), t, drivers, np.array(N), values)
        return values

    def __getstate__(self) -> dict[str, Any]:
        local = "_callback", "_lasting_address"
        return {name: value for name, value in vars(self).items() if name not in local}

    def _number(self) -> int:
        return ctypes.cast(self.pointer, ctypes.c_void_p).value or 0

    @cached_property
    def _lasting_address(self) -> int:
        return self._number()

    @cached_property
    def _callback(self) -> Any:
        return self._calling_back(self.function)

    def _calling_back(self, function: Callable[..., Any]) -> Any:
        return callback(function, dict(zip(self.arguments, self._positions, strict=True)))

    def _lasting_token(self) -> str:
        name = self.function.__code__.co_name.strip("<>")  # That of a lambda is no file name.
        return "_".join([name, fingerprint(self.function), *map(str, self._positions)])

    def _compile(self) -> Any:
        if self._cache:
            entry = _on_slots(inner(self.function), self._positions)
            # numba names its cache files after the function, so each formula needs its own name.
            entry.__qualname__ = self._token
            return _c_function(entry, cache=True)
        if numba.config.DISABLE_JIT:  # The user's own function stays Python, to be debugged.
            return None
        try:
            with warnings.catch_warnings(action="ignore"):
                fast = _checked(_on_slots(_copied(self.function, _checked), self._positions))
                slow = self._calling_back(_copied(self.function, lambda plain: plain))
                return _c_function(_falling_back(fast, slow), cache=False)
        except Exception:  # numba refuses unsupported Python with many kinds of exception.
            return None


class SlotFormula(Formula):
    """One of fitcap's own that takes the vector of slots itself, since it reads any number."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function, (), cache=True)
        self._compilable = True

    def _compile(self) -> Any:
        return _c_function(self.function, cache=True)


def _on_slots(function: Any, positions: tuple[int, ...]) -> Any:
    blank = (0.0,) * len(positions)

    def entry(slots: Any) -> float:
        arguments = blank
        for index, position in enumerate(positions):
            arguments = tuple_setitem(arguments, index, slots[position])
        return float(function(*arguments))

    return entry


def _falling_back(compiled: Any, in_python: Any) -> Any:
    """Compiled code cannot tell one error from another, so Python repeats a call that fails."""

    def entry(slots: Any) -> Any:
        try:
            return compiled(slots)
        except Exception:
            return in_python(slots)

    return entry


def _copied(value: Any, decorate: Callable[[Any], Any]) -> Any:
    """A function and all those it calls, with `decorate` in place of any numba decorator."""
    if not is_compiled_from_source(value):
        return value
    function = getattr(value, "py_func", value)
    read = {name: _copied(found, decorate) for name, found in globals_read(function).items()}
    cells = (CellType(_copied(cell.cell_contents, decorate)) for cell in function.__closure__ or ())
    scope = function.__globals__ | read
    return decorate(FunctionType(function.__code__, scope, None, function.__defaults__, (*cells,)))


def _checked(function: Any) -> Any:
    return numba.njit(error_model="numpy", boundscheck=True)(function)


def _c_function(entry: Any, *, cache: bool) -> Any:
    options = {"error_model": "numpy", "_nrt": not cache}
    code = CFunc(entry, _SIGNATURE, locals={}, options=options)
    if cache:
        keep_on_disk(code)
    with _jit_enabled():
        code.compile()
    return code


@intrinsic  # type: ignore[untyped-decorator]
def call(context: Any, address: Any, slots: Any) -> Any:
    """In compiled code, the formula at `address` applied to a vector of slots."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        formula = numba.types.ExternalFunctionPointer(_SIGNATURE[1](*_SIGNATURE[0]), int)
        vector = context.make_array(signature.args[1])(context, builder, arguments[1])
        return builder.call(
            builder.inttoptr(arguments[0], context.get_function_pointer_type(formula)),
            [vector.data],
        )

    return numba.float64(address, slots), generate


@jit
def _tabulate(formula: int, slots: Array, t: Array, D: Array, N: Array, K: Array) -> None:
    """Replace each K by the formula's value."""
    for member in range(len(slots)):
        row, own = slots[member], min(member, len(D) - 1)
        for i in range(len(t)):
            row[TIME], row[POPULATION], row[CAPACITY] = t[i], N[i], K[member, i]
            for j in range(-1, -D.shape[1] - 1, -1):
                row[DRIVER] = row[j] = D[own, j, i]
            K[member, i] = call(formula, row)
