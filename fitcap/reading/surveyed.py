"""Several columns of one table as surveys of one population."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from fitcap.errors import DataError, unknown
from fitcap.reading.loading import load_each
from fitcap.reading.options import Names, Options, mention
from fitcap.reading.selection.series import only_series
from fitcap.series import Series


def read_surveys(
    path: Any,
    options: Options,
    surveys: Names | Mapping[str, str],
    sigma: str | Mapping[str, str] | None,
    absolute: str | None,
) -> Series:
    """Each column is read as though it were the `value`, and keeps its own times."""
    if options.value is not None:
        raise DataError(f"Both {mention('value')} and {mention('surveys')} name the population.")
    listed = [surveys] if isinstance(surveys, str) else surveys
    columns = dict(listed) if isinstance(listed, Mapping) else {name: name for name in listed}
    if not columns:
        raise DataError(f"{mention('surveys')} is empty. Name at least one column.")
    errors = _columns_of_errors(columns, sigma)
    each = [replace(options, value=c, sigma=errors.get(name)) for name, c in columns.items()]
    found = map(only_series, load_each(path, each, one=True), each)
    return Series.from_surveys(dict(zip(columns, found, strict=True)), absolute)


def _columns_of_errors(
    columns: Mapping[str, str], sigma: str | Mapping[str, str] | None
) -> Mapping[str, str]:
    if isinstance(sigma, str) and "*" in sigma:
        return {name: sigma.replace("*", column) for name, column in columns.items()}
    if not isinstance(sigma, Mapping | None):
        raise DataError(
            f"With surveys, {mention('sigma')} names a column for each. Give a pattern such as "
            "se_*, or a dict such as {'air': 'air_error'} (--sigma air=air_error)."
        )
    for name in (sigma or {}).keys() - columns.keys():
        raise unknown("survey", name, columns)
    return sigma or {}
