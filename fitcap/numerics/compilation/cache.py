"""Machine code on disk, which is never stale and never the reason that a fit fails."""

import hashlib
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile

from fitcap.numerics.compilation.ingredients import fingerprint
from fitcap.support.progress import COMPILING, announce

_GENERATORS = [Path(__file__).with_stem("compiled")]


def keep_on_disk(compiled: Any) -> None:
    """As numba's ``cache=True``, for a function that has yet to be compiled."""
    with suppress(RuntimeError, OSError):  # No folder is writable, so each process compiles.
        compiled._cache = _Cache(compiled)


class _Cache(FunctionCache):  # type: ignore[misc]
    """numba's cache, which by itself watches one file only and raises whatever the disk does."""

    def __init__(self, compiled: Any) -> None:
        super().__init__(compiled.__wrapped__)
        self._source = compiled if hasattr(compiled, "py_func") else compiled.__wrapped__
        self._cache_file.__class__ = _Files

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            found = super().load_overload(signature, context)
        except Exception:  # A damaged pickle can raise anything.
            found = None
            with suppress(OSError):
                Path(self._cache_file._index_path).unlink()
        if found is None:
            announce(COMPILING)
        return found

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, result)

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        return signature, codegen.magic_tuple(), fingerprint(self._source), _generators()


@cache
def _generators() -> str:
    """A digest of the modules that write machine code themselves, which no fingerprint reaches."""
    digest = hashlib.sha256()
    for path in _GENERATORS:
        with suppress(OSError):
            digest.update(path.read_bytes())
    return digest.hexdigest()


class _Files(IndexDataCacheFile):  # type: ignore[misc]
    """The index is written first, so it may name a file that still holds other code."""

    def save(self, key: Any, data: Any) -> None:
        super().save(key, (key, data))

    def load(self, key: Any) -> Any:
        saved_for, data = super().load(key) or (None, None)
        return data if saved_for == key else None
