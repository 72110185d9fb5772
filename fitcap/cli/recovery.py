"""`fitcap recovery`."""

from typing import Annotated, Any

import typer

from fitcap.cli import inputs, options, outputs, terminal, values


def _study(metavar: str, text: str, **more: Any) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="The study", **more)


def run(
    file: inputs.File,
    *,
    model: options.Model = "auto",
    noise: options.Noise = "auto",
    constraints: options.Constraints,
    beliefs: options.Beliefs,
    sets: Annotated[int, _study("N", "The number of series to simulate.", min=2)] = 200,
    observe_to: Annotated[
        str | None, _study("TIME", "As though the series went on to this time.")
    ] = None,
    plot: outputs.Plot = None,
    as_json: outputs.AsJson = False,
    level: options.Level = 0.95,
    reading: inputs.Reading,
    second: inputs.DriverFile,
) -> None:
    """See whether data like these would recover K, and how many more it would take.

    \b
    Examples:
      fitcap recovery counts.csv --model logistic --plot recovery.png
      fitcap recovery census.csv --prior human --sets 50 --observe-to 2050
    """
    outputs.check_targets(inputs.check_sources(file, *second.files), {"--plot": plot})
    keywords = constraints.keywords() | beliefs.keywords()

    import fitcap
    from fitcap.cli import records
    from fitcap.display import axis
    from fitcap.display.text import recoveries

    series = inputs.read_series(file, reading, second)
    with terminal.working("Fitting"):
        fit = fitcap.fit(series, model, noise=noise, **keywords)
    t = [*fit.series.t]
    if observe_to is not None:
        t += [
            *axis.future(fit.series, values.time("--observe-to", observe_to, series.source.dates))
        ]
    found = fitcap.recovery(fit, t, n=sets, seed=beliefs.seed, level=level)
    result = (
        records.as_json(records.of_recovery(found)) if as_json else recoveries.of_recovery(found)
    )
    if plot is not None:
        outputs.write_plot(plot, found.plot)
    terminal.show(result)
