"""All that numba builds into a function's machine code, as a value that can be compared.

numba copies in the globals that a function reads and the functions that it calls, and never looks
at them again. Machine code is therefore good for just as long as these stay the same.
"""

import hashlib
import re
import sys
from collections.abc import Callable, Hashable
from functools import lru_cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.extending import is_jitted

# numba has its own versions of these packages' functions, and does not read their Python.
_BUILT_INTO_NUMBA = {"numba", "numpy", "scipy", *sys.stdlib_module_names}


def ingredients(function: Callable[..., Any]) -> Hashable:
    """The function's code and the present value of all that it reads, at any depth."""
    return _describe(function, (), set())


def fingerprint(function: Callable[..., Any]) -> str:
    """A digest of the ingredients that is the same in every process."""
    text = re.sub(r" at 0x\w+", "", repr(ingredients(function)))
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def is_compiled_from_source(value: object) -> bool:
    """Whether a value is a function whose own Python becomes part of its caller's code."""
    if isinstance(value, FunctionType):
        return str(value.__module__).partition(".")[0] not in _BUILT_INTO_NUMBA
    return bool(is_jitted(value))


def globals_read(function: Any) -> dict[str, Any]:
    """The globals that a Python function names."""
    scope = function.__globals__
    return {name: scope[name] for name in _names(function.__code__) if name in scope}


def _describe(value: Any, names: tuple[str, ...], inside: set[int]) -> Hashable:
    """`names` are the attributes that may be asked of a module. `inside` ends a cycle."""
    if isinstance(value, np.ndarray | np.generic):
        return repr(value.dtype), value.shape, value.tobytes()
    if isinstance(value, tuple):
        return getattr(value, "_fields", ()), *(_describe(item, names, inside) for item in value)
    if id(value) in inside:
        return None
    inside = inside | {id(value)}
    if isinstance(value, ModuleType):
        found = vars(value)
        return tuple(_describe(found[name], names, inside) for name in names if name in found)
    if not is_compiled_from_source(value):
        return repr(value)
    function = getattr(value, "py_func", value)
    cells = [cell.cell_contents for cell in function.__closure__ or ()]
    read = (*globals_read(function).values(), *cells, function.__defaults__)
    return (
        _instructions(function.__code__),
        repr(getattr(value, "targetoptions", None)),
        _describe(read, _names(function.__code__), inside),
    )


@lru_cache(maxsize=1024)
def _names(code: CodeType) -> tuple[str, ...]:
    nested = (name for inner in code.co_consts if type(inner) is CodeType for name in _names(inner))
    return (*code.co_names, *nested)


@lru_cache(maxsize=1024)
def _instructions(code: CodeType) -> Hashable:
    """Code without its file and line numbers."""

    def plain(inner: object) -> Hashable:
        if isinstance(inner, frozenset):  # Its order differs between processes.
            return tuple(sorted(map(repr, inner)))
        return _instructions(inner) if isinstance(inner, CodeType) else repr(inner)

    return code.co_code, code.co_names, *map(plain, code.co_consts)
