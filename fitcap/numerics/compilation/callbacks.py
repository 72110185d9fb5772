"""Calling Python from a compiled loop, without losing an error or Ctrl-C.

No exception can pass through a C function. So a callback holds it and gives NaN from then on, which
soon ends the loop, and `run_loop` raises it afterwards.
"""

import ctypes
import math
import signal
import threading
from collections.abc import Callable, Mapping
from functools import partial
from types import CodeType, FrameType
from typing import Any

_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.POINTER(ctypes.c_double))
#: A search tries values that have no logarithm, and times at which a table has no entry.
_OUTSIDE_THE_DOMAIN = (ArithmeticError, LookupError, ValueError, TypeError)


class Address(int):
    """Where a function is that may call back into Python."""


class _Held(threading.local):
    error: BaseException | None = None


_held = _Held()
#: The code that C calls. Empty in a process that has made no callback.
_entries: set[CodeType] = set()


def callback(function: Callable[..., Any], positions: Mapping[str, int]) -> Any:
    """A C function of a vector, which passes the elements at `positions` to `function`."""
    named = tuple(positions.items())

    def entry(slots: Any) -> float:
        try:
            if _held.error is None:
                return float(function(**{name: slots[position] for name, position in named}))
        except _OUTSIDE_THE_DOMAIN:
            pass
        except BaseException as error:
            _held.error = error
        return math.nan

    _entries.add(entry.__code__)
    return _CALLBACK(entry)


def run_loop(loop: Callable[..., Any], arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
    """Call a compiled loop, and raise whatever happened while it ran."""
    handler = None
    try:
        if _entries and _may_call_back((*arguments, *keywords.values())):
            handler = _python_handler()
        if handler:
            signal.signal(signal.SIGINT, partial(_interrupt, handler))
        return loop(*arguments, **keywords)
    except SystemError as error:
        # numba runs Python to hand back each array, and makes this of Ctrl-C there.
        cause: BaseException = error
        while isinstance(cause, SystemError) and cause.__cause__:
            cause = cause.__cause__
        raise cause from None
    finally:
        held, _held.error = _held.error, None
        if handler:
            signal.signal(signal.SIGINT, handler)
        if held is not None:
            raise held


def _may_call_back(argument: object) -> bool:
    if isinstance(argument, tuple):
        return any(map(_may_call_back, argument))
    return isinstance(argument, _CALLBACK | Address)


def _python_handler() -> Any:
    """What Python runs at Ctrl-C, if it would do so in this thread."""
    handler = signal.getsignal(signal.SIGINT)
    is_main = threading.current_thread() is threading.main_thread()
    return handler if is_main and callable(handler) else None


def _interrupt(handler: Any, number: int, frame: FrameType | None) -> None:
    """Ctrl-C during compiled code is handled as the next callback begins, before its `try`."""
    try:
        handler(number, frame)
    except BaseException as error:
        if frame is None or frame.f_code not in _entries:
            raise
        _held.error = error
