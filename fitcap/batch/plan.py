"""The options of a batch, checked once and then applied to each series."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import cloudpickle
from numpy.typing import ArrayLike

from fitcap.batch.blas import one_blas_thread
from fitcap.batch.outcome import Outcome
from fitcap.errors import DataError
from fitcap.estimation.beliefs import Knowledge, Priors, read_priors
from fitcap.likelihoods.options import Bounds, FitOptions, Fixed
from fitcap.models.base import Model
from fitcap.models.core.noises import noise_name
from fitcap.models.core.space import Space
from fitcap.models.registry import get_model
from fitcap.results.fit import Fit, fit_model
from fitcap.results.fitting import fit, is_auto
from fitcap.series import Series
from fitcap.series.frame import as_times
from fitcap.series.units import units_of
from fitcap.support.checks import check_level
from fitcap.support.seeds import Seed, as_number

#: A full disk, a lack of memory, a library that would not load: none says anything of the series.
_FAULTS_OF_THE_MACHINE = (OSError, MemoryError, ImportError, EOFError)


@dataclass(frozen=True)
class Plan:
    """How to fit each series. Without a `model`, each gets the default.

    `summary_at` is None for a table of parameters, or else holds the times of a summary.
    """

    model: Model | None
    noise: str
    options: FitOptions
    level: float
    priors: Knowledge
    seed: int
    summary_at: tuple[float, ...] | None = None

    @classmethod
    def of(
        cls,
        model: str | Model,
        noise: str,
        fixed: Fixed | None,
        free: Iterable[str],
        bounds: Bounds | None,
        initial: Mapping[str, float] | None,
        level: float,
        priors: Priors | None = None,
        seed: Seed = None,
    ) -> Plan:
        """The plan for the arguments of `fit`, or a `DataError` if no series could satisfy them."""
        check_level(level)
        beliefs = read_priors(priors), as_number(seed)
        if is_auto(model):
            shared = FitOptions.shared(fixed, free, bounds, initial)
            return cls(None, noise_name(noise), shared, float(level), *beliefs)
        chosen = get_model(model)
        options = FitOptions.of(chosen, fixed, free, bounds, initial, noise)
        # Bounds outside a parameter's domain are refused in any units.
        Space.of(
            chosen.adapted({}, options.least),
            units_of(Series([0, 1], [1, 1])),
            options.fixed,
            options.bounds,
        )
        return cls(chosen, noise_name(noise), options, float(level), *beliefs)

    def summarised(self, summary: bool, at: ArrayLike) -> Plan:
        """The plan for the arguments `summary` and `at`."""
        times = tuple(dict.fromkeys(as_times(at).ravel().tolist()))
        if times and not summary:
            raise DataError("at (--at) gives the times of a summary. Ask for one (--summary) too.")
        return replace(self, summary_at=times if summary else None)

    def check_drivers(self, series: Collection[Series]) -> None:
        """Refuse a model that needs a driver if none of the series has one."""
        if self.model and series and all(each.driver is None for each in series):
            self.model.check_driver(None)

    def check_portable(self) -> None:
        """Refuse a model that cannot be sent to another process."""
        try:
            cloudpickle.dumps(self)
        except Exception as error:
            raise DataError(
                f"The model cannot be sent to other processes ({error}). Let its functions refer "
                "only to plain data, or use n_jobs=1 or a ThreadPoolExecutor."
            ) from error

    def apply(self, series: Series) -> Outcome:
        """Fit one series. Whatever goes wrong is reported, not raised."""
        try:
            with one_blas_thread():
                return Outcome.of_fit(self._fit(series), self.level, self.summary_at)
        except Exception as error:
            return replace(Outcome.of_error(error), lost=_is_of_the_machine(error))

    def _fit(self, series: Series) -> Fit:
        if self.model is None:
            return fit(
                series,
                noise=self.noise,
                priors=self.priors,
                seed=self.seed,
                progress=False,
                **self.options.keywords,
            )
        return fit_model(series, self.model, self.noise, self.options, self.priors, self.seed)

    def __reduce__(self) -> tuple[Any, ...]:
        # The standard library's executors use plain pickle, which refuses a model made of lambdas.
        return _unpack, (cloudpickle.dumps(vars(self)),)


def _is_of_the_machine(error: BaseException | None) -> bool:
    """Whether another run might not meet an error, or the one that it was raised from."""
    return error is not None and (
        isinstance(error, _FAULTS_OF_THE_MACHINE) or _is_of_the_machine(error.__cause__)
    )


def _unpack(packed: bytes) -> Plan:
    return Plan(**cloudpickle.loads(packed))
