"""`fitcap simulate`."""

import math
from typing import Annotated, Any

import typer

from fitcap.cli import inputs, options, outputs, terminal, values
from fitcap.errors import DataError
from fitcap.models.core.noises import likelihood_named
from fitcap.support.output import csv_text, write_atomically

_MOST_TIMES = 10_000_000
_WITH_OPTIONS = ("correlation_time", "independent_sigma")


def _noise(metavar: str, text: str, **more: Any) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Noise", **more)


def run(
    model: Annotated[str, typer.Argument(metavar="MODEL", help="One of 'fitcap models'.")],
    parameters: Annotated[
        list[str] | None,
        typer.Argument(metavar="NAME=VALUE...", help="Its parameters, and any of the noise's."),
    ] = None,
    *,
    times: Annotated[
        str, typer.Option(metavar="FIRST:LAST:STEP", help="The step is 1 if it is left out.")
    ],
    t0: Annotated[
        str | None, typer.Option(metavar="TIME", help="When N = N0; by default the first time.")
    ] = None,
    noise: Annotated[str, _noise("NAME", f"{options.NOISES} or none.")] = "lognormal",
    sigma: Annotated[
        float, _noise("SIZE", "Of N if normal, of the growth rate if drift, and else relative.")
    ] = 0.05,
    correlation_time: Annotated[
        float | None, _noise("SPAN", "For a noise that has one; by default three steps.")
    ] = None,
    independent_sigma: Annotated[
        float, _noise("SIZE", "Error on ln N, beside a noise that wanders.")
    ] = 0.0,
    seed: Annotated[int | None, _noise("N", "Makes the series repeatable.", min=0)] = None,
    output: Annotated[
        str | None, outputs.output_option("--output", "Write the CSV here, and print nothing.")
    ] = None,
    second: inputs.DriverFile,
) -> None:
    """Print a synthetic series as CSV.

    \b
    Examples:
      fitcap simulate logistic r=0.5 K=100 N0=2 --times 0:20 --seed 1
      fitcap simulate gompertz r=0.3 K=100 N0=2 --times 0:20:0.5 | fitcap fit -
      fitcap simulate logistic-map alpha=3.2 K=1 N0=0.1 --times 0:40 --noise none
    """
    output = None if output == "-" else output
    outputs.check_targets(inputs.check_sources(*second.files), {"--output": output})
    given: dict[str, Any] = values.assignments("parameter", parameters, values.number)
    t, others = _times(times), inputs.what_to_read(inputs.Reading(), second)[1]

    import numpy as np

    import fitcap

    chosen = fitcap.get_model(model)
    named = None if noise.strip().lower() == "none" else noise
    of_noise = {*likelihood_named(named or "normal").searched} - {*_WITH_OPTIONS}
    # A stray name must not be taken for a keyword of `simulate`.
    chosen.validated({name: value for name, value in given.items() if name not in of_noise})
    if second.driver_file and not chosen.needs_driver:
        raise DataError(f"The model {chosen.name} uses no driver. Leave out --driver-file.")
    for role in second.flows.keys() - {"removals"}:
        raise DataError(
            f"--{role}-file is for a fit. To simulate, give net departures as removals."
        )
    found = [
        (each, inputs.read_companion(each.role, each.file, each.keywords, None)) for each in others
    ]
    given |= {each.role: other for each, other in found if each.role == "removals"}
    drivers = inputs.as_drivers([pair for pair in found if pair[0].role == "driver"], {})
    series = chosen.simulate(
        t,
        noise=named,
        sigma=sigma,
        seed=seed,
        t0=None if t0 is None else values.time("--t0", t0),
        driver=drivers,
        correlation_time=correlation_time,
        independent_sigma=independent_sigma,
        **given,
    )
    columns = {"t": series.t, "population": series.N}
    for name, driver in drivers.items():
        columns[name if len(drivers) > 1 else "driver"] = np.interp(series.t, driver.t, driver.N)
    cells = ([_plain(x) for x in column.tolist()] for column in columns.values())
    text = csv_text([list(columns), *zip(*cells, strict=True)])
    if output is None:
        terminal.write(text)
    else:
        with outputs.writing(output):
            write_atomically(output, text)


def _times(text: str) -> list[float]:
    numbers = [values.number("--times", part) for part in text.split(":")]
    if len(numbers) not in (2, 3) or not all(map(math.isfinite, numbers)):
        raise DataError(f"--times: {text!r} is not FIRST:LAST or FIRST:LAST:STEP, as in 0:20:0.5.")
    first, last, step = [*numbers, 1.0][:3]
    if step <= 0 or last < first:
        raise DataError(f"--times: {text!r} does not run forwards. Write it as in 0:20:0.5.")
    steps = (last - first) / step + 1e-9
    if steps >= _MOST_TIMES:
        raise DataError(f"--times: {text!r} is more than {_MOST_TIMES:,} times. Use a longer step.")
    # Rounding gives 0.3 where the sum gives 0.30000000000000004.
    return [
        round(first + i * step, 12 - math.floor(math.log10(step))) for i in range(int(steps) + 1)
    ]


def _plain(value: float) -> float:
    """Years and counts are written without a decimal point."""
    return int(value) if value.is_integer() and abs(value) < 1e15 else value
