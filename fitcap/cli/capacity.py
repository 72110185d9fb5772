"""`fitcap capacity`."""

from typing import Annotated

import typer

from fitcap.cli import inputs, options, outputs, terminal, values
from fitcap.errors import DataError


def run(
    file: inputs.File,
    *,
    r: Annotated[
        str,
        typer.Option(
            "--r", "-r", metavar="RATE", help="The intrinsic growth rate, or a range LOW:HIGH."
        ),
    ],
    plot: outputs.Plot = None,
    log: outputs.Log = False,
    as_json: outputs.AsJson = False,
    level: options.Level = 0.95,
    reading: inputs.Reading,
) -> None:
    """Print the K(t) that a growth rate implies, with no form assumed for it.

    \b
    Examples:
      fitcap capacity census.csv --r 0.04
      fitcap capacity world_bank.csv --select Japan --r 0.03:0.06 --plot k.png
    """
    outputs.check_targets(inputs.check_sources(file), {"--plot": plot})
    rates = [values.number("--r", text) for text in r.split(":")]
    if len(rates) > 2 or min(rates) <= 0:
        raise DataError(f"--r is {r!r}; give a positive rate, or a range such as 0.03:0.06.")

    import fitcap
    from fitcap.cli import records
    from fitcap.display.text import summaries

    series = fitcap.read(file, **reading.keywords())
    capacity = fitcap.implied_capacity(series, r=rates, level=level)
    if plot is not None:
        outputs.write_plot(
            plot, lambda: fitcap.plot_implied_capacity(series, r=rates, level=level, log=log)
        )
    if as_json:
        record = {
            "r": {"low": min(rates), "high": max(rates)},
            "level": level,
            "capacity": records.rows(capacity),
            "note": capacity.attrs["note"],
            "data": records.of_series(series),
        }
        terminal.write(records.as_json(record))
    else:
        terminal.show(summaries.of_implied_capacity(series, capacity, level))
