"""The outcomes of an unfinished batch, on disk, so that another run can continue it.

After a heading, each line is an outcome in JSON under a digest of all that decides it: the series,
the options and fitcap's version. So no run can mistake another's results for its own, and one with
a mistyped option destroys nothing.
"""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from fitcap import __version__
from fitcap.batch.outcome import Outcome
from fitcap.batch.plan import Plan
from fitcap.errors import DataError
from fitcap.series import Series
from fitcap.support.output import check_writable, write_atomically, write_failure

_HEADING = b"# An unfinished fitcap batch. Run it again to continue, or delete this to start anew."


class Journal:
    """A file of outcomes that only grows. It knows a model by name, so is for built-in ones.

    Raises:
        DataError: If the file cannot be written, is one of `inputs`, or is not a journal.
    """

    def __init__(self, path: Path, plan: Plan, *, inputs: Iterable[str | Path | None] = ()) -> None:
        self.path = check_writable(path, inputs=inputs)
        model = plan.model.name if plan.model else None
        self._settings = [__version__, model, plan.noise, asdict(plan.options), plan.level]
        self._settings += [repr(plan.priors), plan.seed, repr(plan.summary_at)]
        self._outcomes = dict(self._read()) if self.path.exists() else {}

    def recall(self, series: Series) -> Outcome | None:
        """What an earlier run found for the same series with the same plan."""
        return self._outcomes.get(self._key(series)) if self._outcomes else None

    def keep(self, series: Series, outcome: Outcome) -> None:
        """Add an outcome. Once this returns, it survives the death of the process."""
        key = self._key(series)
        if not self.path.exists():
            write_atomically(self.path, _HEADING)
        try:
            with self.path.open("ab") as file:
                # The line break comes first, to part this record from a torn one before it.
                file.write(b"\n" + json.dumps([key, asdict(outcome)]).encode())
        except OSError as error:
            raise write_failure(f"the batch's progress to {self.path}", error) from None
        self._outcomes[key] = outcome

    def discard(self) -> None:
        """Delete the file, once the results are safe elsewhere."""
        with suppress(OSError):
            self.path.unlink()

    def _read(self) -> Iterator[tuple[str, Outcome]]:
        try:
            lines = self.path.read_bytes().splitlines()
        except OSError as error:
            raise self._fault(f"cannot be read ({error.strerror})", "Move it") from None
        if lines and not _HEADING.startswith(lines[0]):
            raise self._fault("holds something else", "Move it")
        if not lines:
            self.discard()  # A journal that is begun again gets a new heading.
        for line in lines[1:]:
            with suppress(ValueError, TypeError):  # A torn record: its series is fitted again.
                key, fields = json.loads(line)
                yield str(key), Outcome(**fields)

    def _key(self, series: Series) -> str:
        text = json.dumps([self._settings, _content(series)], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()

    def _fault(self, cause: str, remedy: str) -> DataError:
        return DataError(
            f"{self.path}, where the batch keeps its progress, {cause}. "
            f"{remedy}, or choose another output."
        )


def _content(series: Series | None) -> object:
    """The numbers, and the origin that an outcome's messages may quote."""
    if series is None:
        return None
    arrays = series.t, series.N, series.sigma, series.rows
    numbers = [None if array is None else array.tolist() for array in arrays]
    others = [(role, _content(other)) for role, other in series.companions()]
    return series.name, asdict(series.source), numbers, others
