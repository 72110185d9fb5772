"""`fitcap retrospective`."""

from fitcap.cli import inputs, options, outputs, terminal


def run(
    file: inputs.File,
    *,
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
    """See whether K(t) holds still without the latest points, or the earliest.

    \b
    Examples:
      fitcap retrospective census.csv --plot retrospective.png
      fitcap retrospective world_bank.csv --select Kenya --model logistic
    """
    outputs.check_targets(inputs.check_sources(file, *second.files), {"--plot": plot})
    keywords = constraints.keywords() | beliefs.keywords()

    import fitcap
    from fitcap.cli import records
    from fitcap.display.text.retrospective import of_retrospective

    series = inputs.read_series(file, reading, second)
    with terminal.working("Fitting"):
        found = fitcap.retrospective(series, model, noise=noise, level=level, **keywords)
    if plot is not None:
        outputs.write_plot(plot, lambda: found.plot(log=log))
    terminal.show(
        records.as_json(records.of_retrospective(found)) if as_json else of_retrospective(found)
    )
