"""`fitcap together`."""

from typing import TYPE_CHECKING, Annotated

import typer

from fitcap.cli import batch_inputs, inputs, options, outputs, terminal, values
from fitcap.errors import DataError

if TYPE_CHECKING:
    from fitcap.display.document import Document


def _common(metavar: str, text: str, *names: str) -> object:
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel="What is in common")


def run(
    context: typer.Context,
    file: inputs.File,
    *,
    by: inputs.By = None,
    model: Annotated[
        str, options.model_option("NAME", "One of 'fitcap models'.", "--model")
    ] = "logistic",
    noise: options.Noise = "auto",
    constraints: options.Constraints,
    shared: Annotated[
        list[str] | None, _common("NAME", "One value for all series. Repeatable.")
    ] = None,
    random: Annotated[
        list[str] | None, _common("NAME", "Varies about a centre; or NAME=normal. Repeatable.")
    ] = None,
    covariate: Annotated[
        list[str] | None, _common("COLUMN", "One value a series, which moves K. Repeatable.")
    ] = None,
    correlated: Annotated[
        bool | None,
        _common("", "Whether the random ones are correlated.", "--correlated/--independent"),
    ] = None,
    differ: Annotated[
        list[str] | None, _common("NAME", "Test whether it differs. Repeatable.")
    ] = None,
    group: Annotated[
        list[str] | None, _common("COLUMN", "The labels that make groups for that. Repeatable.")
    ] = None,
    plot: outputs.Plot = None,
    plot_estimates: Annotated[
        str | None, outputs.output_option("--plot-estimates", "Draw each series' estimates.")
    ] = None,
    plot_covariates: Annotated[
        str | None, outputs.output_option("--plot-covariates", "Draw K against each covariate.")
    ] = None,
    log: outputs.Log = False,
    report: outputs.Report = None,
    save: Annotated[
        str | None, outputs.output_option("--save", "Write the fit, for fitcap.load.")
    ] = None,
    as_json: outputs.AsJson = False,
    level: options.Level = 0.95,
    forecast_to: Annotated[
        str | None, typer.Option(metavar="TIME", help="Forecast each series up to this time.")
    ] = None,
    reading: inputs.Reading,
    second: inputs.DriverFile,
) -> None:
    """Fit every series in a file together, with parameters in common.

    \b
    Examples:
      fitcap together plots.csv --random K --shared r,sigma --plot panels.png
      fitcap together plate.csv --model baranyi --free baseline --differ r --group strain
      fitcap together wells.csv --by well --covariate glucose --plot-covariates K.png
    """
    sources = inputs.check_sources(file, *second.files)
    plots = {"--plot": plot, "--plot-estimates": plot_estimates}
    plots["--plot-covariates"] = plot_covariates
    outputs.check_targets(sources, plots | {"--report": report, "--save": save})
    covariates = values.names(covariate)
    if plot_covariates and not covariates:
        raise DataError("--plot-covariates needs a covariate. Give --covariate COLUMN too.")
    if group and not differ:
        raise DataError("--group is for a test. Give --differ NAME too.")
    varying = {
        name.strip(): kind.strip() or None
        for name, _, kind in (t.partition("=") for t in values.names(random))
    }

    import fitcap
    from fitcap.cli import records
    from fitcap.display import axis
    from fitcap.display.text import together

    # A column that does not name the series comes with each as a driver that never changes.
    columns = [name for name in covariates if name not in (by or ())]
    entries = batch_inputs.read_entries(file, by, reading, second, columns)
    joint = fitcap.fit_together(
        entries,
        model,
        noise=noise,
        shared=values.names(shared),
        random=varying,
        covariates=covariates,
        correlated=correlated,
        **constraints.keywords(),
    )
    dates = next(iter(joint.fits.values())).series.source.dates
    until = None if forecast_to is None else values.time("--forecast-to", forecast_to, dates)
    if until is not None:  # It must lie ahead of at least one series.
        axis.future(min((fit.series for fit in joint.fits.values()), key=lambda s: s.t[-1]), until)
    with terminal.working("Testing for differences"):
        tests = [joint.difference(name, group or None, level) for name in values.names(differ)]

    # Files come first, so that a reader who closes the pipe early does not lose them.
    joint.intervals(level)
    if plot is not None:
        outputs.write_plot(plot, lambda: joint.plot(until, level=level, log=log))
    if plot_estimates is not None:
        outputs.write_plot(plot_estimates, lambda: joint.plot_estimates(level=level))
    if plot_covariates is not None:
        outputs.write_plot(plot_covariates, lambda: joint.plot_covariates(level=level))
    if report is not None:
        with outputs.writing(report):
            joint.report(
                report, tests, level=level, forecast_to=until, log=log, command=context.obj
            )
    if save is not None:
        with outputs.writing(save):
            joint.save(save)

    result: str | Document
    with terminal.working("Finding each series' intervals"):
        if as_json:
            result = records.as_json(records.of_joint(joint, tests, level, until))
        else:
            result = together.of_joint(joint, level, tests, until)
    terminal.show(result)
