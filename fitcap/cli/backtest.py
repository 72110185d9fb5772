"""`fitcap backtest`."""

from typing import Annotated

import typer

from fitcap.cli import inputs, options, outputs, terminal, values


def run(
    file: inputs.File,
    *,
    horizon: Annotated[
        float, typer.Option(metavar="SPAN", help="How far ahead, in the series' unit of time.")
    ],
    origin: Annotated[
        list[str] | None,
        typer.Option(
            metavar="TIME",
            help="The last time of a fit. Repeatable; by default up to 20 in the later half.",
        ),
    ] = None,
    model: options.Model = "auto",
    noise: options.Noise = "auto",
    constraints: options.Constraints,
    beliefs: options.Beliefs,
    plot: outputs.Plot = None,
    log: outputs.Log = False,
    as_json: outputs.AsJson = False,
    level: options.Level = 0.95,
    reading: inputs.Reading,
    second: inputs.DriverFile,
) -> None:
    """See how well a model would have forecast the series' own later values.

    \b
    Examples:
      fitcap backtest census.csv --model logistic --horizon 30 --plot test.png
      fitcap backtest world_bank.csv --select Kenya --horizon 10 --origin 2000
    """
    outputs.check_targets(inputs.check_sources(file, *second.files), {"--plot": plot})
    keywords = constraints.keywords() | beliefs.keywords()

    import fitcap
    from fitcap.cli import records
    from fitcap.display.text import summaries

    series = inputs.read_series(file, reading, second)
    origins = [values.time("--origin", text, series.source.dates) for text in origin or ()] or None
    with terminal.working("Testing the forecasts"):
        backtest = fitcap.backtest(
            series, model, horizon=horizon, noise=noise, level=level, origins=origins, **keywords
        )
    if plot is not None:
        outputs.write_plot(plot, lambda: backtest.plot(log=log))
    if as_json:
        terminal.write(records.as_json(records.of_backtest(backtest)))
    else:
        terminal.show(summaries.of_backtest(backtest))
