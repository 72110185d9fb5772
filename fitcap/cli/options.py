"""The options that say what to fit, and how far ahead to forecast."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fitcap.cli import values
from fitcap.cli.inputs import read_companion
from fitcap.errors import DataError
from fitcap.noises import built_in_noises

if TYPE_CHECKING:
    from fitcap.series import Series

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
        list[str] | None, model_option("NAME=VALUE", "Hold a parameter. Repeatable.")
    ] = None
    free: Annotated[
        list[str] | None, model_option("NAME", "Release one that is held by default. Repeatable.")
    ] = None
    bound: Annotated[
        list[str] | None, model_option("NAME=LOW:HIGH", "Either end may be left out. Repeatable.")
    ] = None

    def keywords(self) -> dict[str, Any]:
        """As `fit` takes them."""
        return {
            "fixed": values.assignments("--fix", self.fix, values.number),
            "free": values.names(self.free),
            "bounds": values.assignments("--bound", self.bound, values.limits),
        }


@dataclass
class Forecast:
    """How far to forecast, and with which future for the driver."""

    forecast_to: Annotated[str | None, _forecast("TIME", "Forecast up to this time or date.")] = (
        None
    )
    scenario: Annotated[str | None, _forecast("FILE", "The driver's future values.")] = None
    scenario_select: Annotated[list[str] | None, _forecast("LABEL", "As --driver-select.")] = None
    scenario_time: Annotated[str | None, _forecast("COLUMN", "As --time.")] = None
    scenario_value: Annotated[str | None, _forecast("COLUMN", "As --value.")] = None

    def until(self, series: "Series") -> float | None:
        """The last time to forecast, which must follow what any model could be fitted to."""
        from fitcap.display.axis import future
        from fitcap.models.starts import within_driver

        if self.forecast_to is None:
            return None
        return float(
            future(
                within_driver(series),
                values.time("--forecast-to", self.forecast_to, series.source.dates),
            )[-1]
        )

    def read_scenario(self, series: "Series") -> "Series | None":
        """The driver's future, if one was given."""
        given = {"select": self.scenario_select, "time": self.scenario_time}
        given = {name: v for name, v in (given | {"value": self.scenario_value}).items() if v}
        if self.scenario is None:
            if given:
                raise DataError(f"--scenario-{next(iter(given))} needs --scenario FILE too.")
            return None
        if series.driver is None:
            raise DataError("--scenario continues a driver. Give --driver or --driver-file too.")
        if self.forecast_to is None:
            raise DataError("--scenario is for a forecast. Give --forecast-to too.")
        return read_companion("scenario", self.scenario, given, series)
