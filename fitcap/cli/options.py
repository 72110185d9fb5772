"""The options that say what to fit, and how far ahead to forecast."""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fitcap.cli import values
from fitcap.cli.inputs import named_file, read_companion
from fitcap.errors import DataError
from fitcap.models.core.noises import built_in_noises

if TYPE_CHECKING:
    from fitcap.series import Series
    from fitcap.series.scenario import Outlook, Plan

NOISES = ", ".join(built_in_noises())


def model_option(metavar: str, text: str, *names: str) -> Any:
    """An option in the part of the help about the model."""
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel="Model")


def _forecast(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Forecast")


def _checked_level(level: float) -> float:
    if not 0 < level < 1:
        raise DataError(f"--level is {level:g}; give a share between 0 and 1, such as 0.95.")
    return level


Model = Annotated[
    str, model_option("NAME", "One of 'fitcap models', or auto to let the data choose.", "--model")
]
Noise = Annotated[str, model_option("NAME", f"{NOISES} or auto.")]
Level = Annotated[
    float,
    typer.Option(
        metavar="SHARE",
        help="The level of intervals and bands.",
        callback=_checked_level,
        rich_help_panel="Uncertainty",
    ),
]


@dataclass
class Constraints:
    """What to hold, release and bound."""

    fix: Annotated[
        list[str] | None,
        model_option("NAME=VALUE", "Hold a parameter, or tie it to another. Repeatable."),
    ] = None
    free: Annotated[
        list[str] | None, model_option("NAME", "Release one: scale, baseline, lag... Repeatable.")
    ] = None
    bound: Annotated[
        list[str] | None, model_option("NAME=LOW:HIGH", "Either end may be left out. Repeatable.")
    ] = None

    def keywords(self) -> dict[str, Any]:
        """As `fit` takes them."""
        return {
            "fixed": values.assignments("--fix", self.fix, values.number_or_name),
            "free": values.names(self.free),
            "bounds": values.assignments("--bound", self.bound, values.limits),
        }


@dataclass
class Beliefs:
    """What is known beforehand, and which random numbers to use."""

    prior: Annotated[
        list[str] | None,
        model_option(
            "NAME=LOW:HIGH",
            "What you know: a parameter's central 95%; or human, for people. Repeatable.",
            "--prior",
            "--priors",
        ),
    ] = None
    seed: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=0,
            help="For other random draws. Without it, every run gives the same.",
            rich_help_panel="Uncertainty",
        ),
    ] = None

    def keywords(self) -> dict[str, Any]:
        """As `fit` takes them."""
        own = [text for text in self.prior or () if text.strip().lower() != "human"]
        sets = ["human"] * (len(own) < len(self.prior or ()))
        return {
            "priors": [*sets, values.assignments("--prior", own, values.span)],
            "seed": self.seed,
        }


Events = Annotated[
    list[str] | None,
    model_option("NAME=TIME", "A known time at which K may step. Repeatable.", "--event"),
]


def with_events(series: "Series", events: list[str] | None) -> "Series":
    """The series with those of `--event`."""
    times = values.assignments("--event", events, partial(values.time, dates=series.source.dates))
    return series.with_events(times) if times else series


@dataclass
class ForecastOptions:
    """How far to forecast, and under which drivers and harvest."""

    forecast_to: Annotated[str | None, _forecast("TIME", "Forecast up to this time or date.")] = (
        None
    )
    scenario: Annotated[
        list[str] | None, _forecast("FILE", "The drivers' future values; or NAME=FILE. Repeatable.")
    ] = None
    scenario_select: Annotated[list[str] | None, _forecast("LABEL", "As --driver-select.")] = None
    scenario_time: Annotated[str | None, _forecast("COLUMN", "As --time.")] = None
    scenario_value: Annotated[str | None, _forecast("COLUMN", "As --value.")] = None

    harvest: Annotated[
        str | None, _forecast("NUMBER|FILE", "Planned removals: in each unit of time, or by time.")
    ] = None
    threshold: Annotated[str | None, _forecast("SIZE", "Give the chance of falling below it.")] = (
        None
    )

    @property
    def files(self) -> list[str | None]:
        """The paths that it reads."""
        plan = None if self.harvest is None or _is_number(self.harvest) else self.harvest
        return [*(named_file(text)[1] for text in self.scenario or ()), plan]

    def outlook(self, series: "Series") -> "Outlook":
        """What is asked of the series' future."""
        from fitcap.series.scenario import Outlook, Scenario

        drivers = self._drivers(series)
        for name in ("scenario", "harvest", "threshold"):
            if getattr(self, name) and self.forecast_to is None:
                raise DataError(f"--{name} is for a forecast. Give --forecast-to too.")
        threshold = None if self.threshold is None else values.number("--threshold", self.threshold)
        scenario = Scenario.of(series.drivers, drivers, self._plan(series))
        return Outlook(self._until(series), scenario, threshold)

    def _plan(self, series: "Series") -> "Plan":
        if self.harvest is None:
            return None
        if _is_number(self.harvest):
            return float(self.harvest)
        return read_companion("harvest", self.harvest, {}, series)

    def _until(self, series: "Series") -> float | None:
        """The last time to forecast, which must follow what any model could be fitted to."""
        from fitcap.display.axis import future
        from fitcap.models.core.starts import within_drivers

        if self.forecast_to is None:
            return None
        return float(
            future(
                within_drivers(series),
                values.time("--forecast-to", self.forecast_to, series.source.dates),
            )[-1]
        )

    def _drivers(self, series: "Series") -> dict[str, "Series"]:
        given = {"select": self.scenario_select, "time": self.scenario_time}
        given = {name: v for name, v in (given | {"value": self.scenario_value}).items() if v}
        if not self.scenario and given:
            raise DataError(f"--scenario-{next(iter(given))} needs --scenario FILE too.")
        if self.scenario and series.driver is None:
            raise DataError("--scenario continues a driver. Give --driver or --driver-file too.")
        found = {}
        for name, file in map(named_file, self.scenario or ()):
            name = name or (
                next(iter(series.drivers)) if len(series.drivers) == 1 else self.scenario_value
            )
            if name:
                found[name] = read_companion("scenario", file, given, series)
            else:
                found |= _columns_of_drivers(file, given, series)
        return found


@dataclass
class Harvests:
    """The plans to compare."""

    harvest_options: Annotated[
        list[str] | None, _forecast("NUMBERS", "Compare these removals in each unit of time.")
    ] = None
    harvest_rates: Annotated[
        list[str] | None, _forecast("SHARES", "And these shares of the population.")
    ] = None
    limit: Annotated[
        str | None, _forecast("SHARE", "Their risk is of N below this share of K, or --threshold.")
    ] = None

    def keywords(self) -> dict[str, Any]:
        """As `Fit.harvest_options` takes them; none, if no plan is given."""
        given = {"--harvest-options": self.harvest_options, "--harvest-rates": self.harvest_rates}
        removals, rates = (
            [values.number(option, text) for text in values.names(texts)]
            for option, texts in given.items()
        )
        if self.limit is not None and not (removals or rates):
            raise DataError("--limit is for --harvest-options or --harvest-rates. Give one too.")
        share = None if self.limit is None else values.number("--limit", self.limit)
        return {"removals": removals, "rates": rates, "share": share} if removals or rates else {}


def _columns_of_drivers(
    file: str, keywords: dict[str, Any], series: "Series"
) -> dict[str, "Series"]:
    """Each column of the file that bears a driver's name."""
    from fitcap.reading.table import AbsentError

    found = {}
    for name in series.drivers:
        try:
            found[name] = read_companion("scenario", file, keywords | {"value": name}, series)
        except DataError as fault:
            if not isinstance(fault.__cause__, AbsentError):
                raise
    if not found:
        raise DataError(
            f"{file} has no column named after a driver: {', '.join(series.drivers)}. Say which it "
            "holds, with --scenario NAME=FILE."
        )
    return found


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True
