"""Machine code on disk, which is never stale and never the reason that a fit fails."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache

from fitcap.numerics.ingredients import fingerprint


def keep_on_disk(compiled: Any) -> None:
    """As numba's ``cache=True``, for a function that has yet to be compiled."""
    with suppress(RuntimeError, OSError):  # No folder is writable, so each process compiles.
        compiled._cache = _Cache(compiled)


class _Cache(FunctionCache):  # type: ignore[misc]
    """numba's cache, which by itself watches one file only and raises whatever the disk does."""

    def __init__(self, compiled: Any) -> None:
        super().__init__(compiled.__wrapped__)
        self._source = compiled if hasattr(compiled, "py_func") else compiled.__wrapped__

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # A damaged pickle can raise anything.
            return self._forget()

    def save_overload(self, signature: Any, result: Any) -> None:
        try:
            super().save_overload(signature, result)
        except Exception:
            # The index is written first, and may now point to an older version's code.
            self._forget()

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        return signature, codegen.magic_tuple(), fingerprint(self._source)

    def _forget(self) -> None:
        with suppress(OSError):
            Path(self._cache_file._index_path).unlink()
