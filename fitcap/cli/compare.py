"""`fitcap compare`."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from fitcap.cli import inputs, options, outputs, terminal, values

if TYPE_CHECKING:
    from fitcap.display.document import Document


def run(
    context: typer.Context,
    file: inputs.File,
    *,
    models: Annotated[
        list[str] | None,
        options.model_option(
            "NAME", "Repeat it, or use commas; by default, all that suit.", "--model", "--models"
        ),
    ] = None,
    noise: options.Noise = "auto",
    criterion: Annotated[
        str, options.model_option("NAME", "marginal-likelihood or AICc.")
    ] = "marginal-likelihood",
    constraints: options.Constraints,
    beliefs: options.Beliefs,
    events: options.Events = None,
    plot: outputs.Plot = None,
    log: outputs.Log = False,
    report: outputs.Report = None,
    as_json: outputs.AsJson = False,
    level: options.Level = 0.95,
    forecast: options.ForecastOptions,
    reading: inputs.Reading,
    second: inputs.DriverFile,
) -> None:
    """Weigh models, and say whether the capacity changes.

    \b
    Examples:
      fitcap compare census.csv --plot models.png --forecast-to 2050
      fitcap compare census.csv --model logistic,gompertz,bi-logistic
      fitcap compare japan.csv --driver food_index --report japan.html
    """
    sources = inputs.check_sources(file, *second.files, *forecast.files)
    outputs.check_targets(sources, {"--plot": plot, "--report": report})

    import fitcap
    from fitcap.cli import records
    from fitcap.display.text import summaries
    from fitcap.display.text.outlook import Forecast

    series = options.with_events(inputs.read_series(file, reading, second), events)
    outlook = forecast.outlook(series)
    with terminal.working("Fitting"):
        comparison = fitcap.compare(
            series,
            values.names(models) or None,
            noise=noise,
            criterion=criterion,
            **constraints.keywords(),
            **beliefs.keywords(),
        )
        ahead = Forecast.of(comparison.best, comparison.predict, outlook, level)

    view: dict[str, Any] = {
        "forecast_to": outlook.until,
        "level": level,
        "log": log,
        **outlook.scenario.keywords,
    }
    if plot is not None:
        outputs.write_plot(plot, lambda: comparison.plot(**view))
    if report is not None:
        with outputs.writing(report):
            comparison.report(report, command=context.obj, threshold=outlook.threshold, **view)

    result: str | Document
    with terminal.working("Finding intervals"):
        if as_json:
            extras = {
                **records.of_forecast(ahead),
                "forecast_left_out": [] if ahead is None else ahead.table.attrs.get("left_out", []),
            }
            result = records.as_json(records.of_comparison(comparison, level) | extras)
        else:
            result = summaries.of_comparison(comparison, level, ahead)
    terminal.show(result)
