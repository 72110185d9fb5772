"""`fitcap fit`."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from fitcap.cli import inputs, options, outputs, terminal, values
from fitcap.errors import DataError

if TYPE_CHECKING:
    from fitcap.display.document import Document
    from fitcap.results.fit import Fit


def _uncertainty(name: str, text: str, **more: Any) -> Any:
    return typer.Option(name, help=text, rich_help_panel="Uncertainty", **more)


def run(
    context: typer.Context,
    file: inputs.File,
    *,
    model: options.Model = "auto",
    noise: options.Noise = "auto",
    constraints: options.Constraints,
    beliefs: options.Beliefs,
    events: options.Events = None,
    initial: Annotated[
        list[str] | None, options.model_option("NAME=VALUE", "One more start to try. Repeatable.")
    ] = None,
    plot: outputs.Plot = None,
    status_plot: Annotated[
        str | None, outputs.output_option("--status-plot", "Write the Kobe plot of a harvest.")
    ] = None,
    log: outputs.Log = False,
    report: outputs.Report = None,
    save: Annotated[
        str | None, outputs.output_option("--save", "Write the fit, for fitcap.load.")
    ] = None,
    as_json: outputs.AsJson = False,
    level: options.Level = 0.95,
    mcmc: Annotated[bool, _uncertainty("--mcmc", "Sample the posterior too.", metavar="")] = False,
    moves: Annotated[
        str, _uncertainty("--moves", "mixture, or emcee for its own alone.", metavar="NAME")
    ] = "mixture",
    bootstrap: Annotated[
        int | None, _uncertainty("--bootstrap", "Refit N simulated series too.", metavar="N", min=2)
    ] = None,
    forecast: options.ForecastOptions,
    harvests: options.Harvests,
    reading: inputs.Reading,
    second: inputs.DriverFile,
) -> None:
    """Fit a model, and print its parameters and the capacity that it implies.

    \b
    Examples:
      fitcap fit census.csv --plot census.png --report census.html
      fitcap fit census.csv --model logistic --fix r=0.03 --forecast-to 2050
      fitcap fit world_bank.csv --select India --driver-file food.csv --json
      fitcap fit hake.csv --value index --removals catch --free scale
      fitcap fit cod.csv --surveys trawl,acoustic --removals catch --harvest-options 500,900
      fitcap fit japan.csv --model food-power --driver food_index --mcmc
    """
    sources = inputs.check_sources(file, *second.files, *forecast.files)
    targets = {"--plot": plot, "--status-plot": status_plot, "--report": report, "--save": save}
    outputs.check_targets(sources, targets)
    plans = harvests.keywords()
    keywords = constraints.keywords() | beliefs.keywords()
    keywords["initial"] = values.assignments("--initial", initial, values.number)

    import fitcap
    from fitcap.cli import records
    from fitcap.display.text import sampled, summaries
    from fitcap.display.text.outlook import Forecast

    series = options.with_events(inputs.read_series(file, reading, second), events)
    outlook = forecast.outlook(series)
    with terminal.working("Fitting"):
        fit = fitcap.fit(series, model, noise=noise, **keywords)
        if outlook.scenario.drivers:
            _check_is_used(fit)
        ahead = Forecast.of(fit, fit.predict, outlook, level)
        table = None
        if plans:
            plans |= {"threshold": outlook.threshold, "driver": outlook.scenario.drivers or None}
            table = fit.harvest_options(t=outlook.until, level=level, **plans)
    seed = beliefs.seed or 0
    refits = None if bootstrap is None else fit.bootstrap(bootstrap, seed=seed)
    posterior = fit.sample(seed=seed, moves=moves) if mcmc else None

    # Files come first, so that a reader who closes the pipe early does not lose them.
    view: dict[str, Any] = {
        "forecast_to": outlook.until,
        "level": level,
        "log": log,
        **outlook.scenario.keywords,
    }
    view["threshold"] = outlook.threshold
    if plot is not None:
        outputs.write_plot(plot, lambda: (posterior or fit).plot(**view))
    if status_plot is not None:
        outputs.write_plot(status_plot, (posterior or fit).plot_status)
    if report is not None:
        with outputs.writing(report):
            view |= {"command": context.obj, "harvest_options": table}
            fit.report(report, posterior, bootstrap=refits, **view)
    if save is not None:
        with outputs.writing(save):
            fit.save(save)

    result: str | Document
    with terminal.working("Finding intervals"):
        if as_json:
            extras = {
                **records.of_forecast(ahead),
                **records.of_harvest(fit, table, level),
                "seed": seed,
                "posterior": posterior and records.of_draws(posterior, level),
                "bootstrap": refits and records.of_draws(refits, level),
            }
            result = records.as_json(records.of_fit(fit, level) | extras)
        else:
            drawn = [draws for draws in (posterior, refits) if draws is not None]
            result = sampled.with_draws(summaries.of_fit(fit, level, ahead, table), drawn, level)
    terminal.show(result)


def _check_is_used(fit: "Fit") -> None:
    if fit.model.needs_driver:
        return
    if fit.comparison is None:
        raise DataError(f"The model {fit.model.name} uses no driver. Leave out --scenario.")
    terminal.note(
        f"The scenario counts for little: the best model, {fit.model.name}, has no driver."
    )
