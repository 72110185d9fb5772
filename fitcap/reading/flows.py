"""Joining known flows to a series, wherever they were read from."""

from collections.abc import Mapping

from fitcap.errors import DataError
from fitcap.reading.options import mention
from fitcap.series.base import SPREAD, Series


def with_flows(series: Series, flows: Mapping[str, Series], timing: str | None) -> Series:
    """The series with any removals, migration, births and deaths, by those names."""
    if "removals" in flows:
        series = series.with_removals(flows["removals"], timing or SPREAD)
    if "migration" in flows:
        series = series.with_migration(flows["migration"])
    if len(vital := {"births", "deaths"} & {*flows}) == 1:
        raise DataError(
            f"{mention(min(vital))} is given alone, but births and deaths come together. Give both."
        )
    return series.with_births_and_deaths(flows["births"], flows["deaths"]) if vital else series
