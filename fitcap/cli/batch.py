"""`fitcap batch`."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fitcap.cli import batch_inputs, cluster, inputs, options, outputs, terminal, values
from fitcap.display.wording import counted
from fitcap.errors import DataError, FitError
from fitcap.support.output import check_writable, csv_text, write_atomically

if TYPE_CHECKING:
    from fitcap.batch.outcome import Outcome
    from fitcap.batch.plan import Plan
    from fitcap.batch.workers import Workers

_FAILURES_SHOWN = 5
_AGAIN = "Run the same command again to continue."


def _workers_option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Workers")


def run(
    file: inputs.File,
    *,
    by: inputs.By = None,
    model: options.Model = "auto",
    noise: options.Noise = "auto",
    constraints: options.Constraints,
    beliefs: options.Beliefs,
    initial: Annotated[
        list[str] | None, options.model_option("NAME=VALUE", "One more start to try. Repeatable.")
    ] = None,
    output: Annotated[
        str | None,
        outputs.output_option("--output", "Write the table: .csv or .json. Lets a batch resume."),
    ] = None,
    summary: Annotated[
        bool, outputs.output_option("--summary", "One row of answers for each series.", "")
    ] = False,
    at: Annotated[
        list[str] | None, outputs.output_option("--at", "Its times for K and N.", "TIMES")
    ] = None,
    as_json: outputs.AsJson = False,
    level: options.Level = 0.95,
    jobs: Annotated[
        int | None, _workers_option("N", "Worker processes; by default one for each core.")
    ] = None,
    scheduler: Annotated[
        str | None, _workers_option("ADDRESS", "Use a running Dask cluster instead.")
    ] = None,
    reading: inputs.Reading,
    second: inputs.DriverFile,
) -> None:
    """Fit every series in a file, on all cores, into one table.

    With --output, a batch that was stopped continues when the same command is run again.

    \b
    Examples:
      fitcap batch world_bank.csv --model logistic --output fits.csv
      fitcap batch world_bank.csv --prior human --summary --at 2020,2050
      fitcap batch plates.csv --by strain --by dose --pool replicate --json
      fitcap batch counts.csv --output fits.csv --scheduler tcp://127.0.0.1:8786
    """
    sources = inputs.check_sources(file, *second.files)
    outputs.check_targets(sources, {"--output": output})
    if jobs is not None and scheduler is not None:
        raise DataError("A cluster has its own workers, so give --jobs or --scheduler, not both.")
    keywords = constraints.keywords() | beliefs.keywords()
    keywords["initial"] = values.assignments("--initial", initial, values.number)

    from fitcap.batch.journal import Journal
    from fitcap.batch.plan import Plan
    from fitcap.batch.running import run_batch
    from fitcap.series import Series

    plan = Plan.of(model, noise, level=level, **keywords)
    entries = batch_inputs.read_entries(file, by, reading, second)
    series = [entry for entry in entries.values() if isinstance(entry, Series)]
    dates = series[0].source.dates if series else None
    plan = plan.summarised(summary, [values.time("--at", t, dates) for t in values.names(at)])
    for assumed in dict.fromkeys(note for each in series for note in each.source.notes):
        terminal.note(assumed)
    journal = None
    if output is not None:
        target = check_writable(output)
        journal = Journal(target.with_name(f"{target.name}.progress"), plan, inputs=sources)
        if done := sum(journal.recall(each) is not None for each in series):
            terminal.note(f"Continuing: {done:,} of {len(entries):,} series are already done.")
    try:
        with _workers(jobs, scheduler) as workers:
            outcomes = run_batch(entries, plan, workers, progress=True, journal=journal)
    except KeyboardInterrupt:
        advice = _AGAIN if journal else "Only with --output can a batch continue later."
        terminal.note(f"Interrupted. {advice}")
        raise

    # The file comes first, so that a reader who closes the pipe early does not lose it.
    if output is not None:
        text = _json(outcomes, plan) if output.lower().endswith(".json") else _csv(outcomes, plan)
        write_atomically(output, text, inputs=sources)
        terminal.note(f"Wrote {output}")
    if journal and not any(outcome.lost for outcome in outcomes.values()):
        journal.discard()
    if as_json or output is None:
        terminal.write_data(_json(outcomes, plan) if as_json else _csv(outcomes, plan))
    _conclude(outcomes)


@contextmanager
def _workers(jobs: int | None, scheduler: str | None) -> Iterator["Workers"]:
    from fitcap.batch.workers import choose_workers

    if scheduler is None:
        yield choose_workers(jobs, None)
        return
    with cluster.connected(scheduler) as client:
        yield choose_workers(None, client)


def _csv(outcomes: Mapping[str, "Outcome"], plan: "Plan") -> str:
    from fitcap.batch.table import table_of

    table = table_of(outcomes, plan.summary_at)
    cells = table.astype(object).where(table.notna(), None)
    return csv_text([table.columns, *cells.to_numpy()])


def _json(outcomes: Mapping[str, "Outcome"], plan: "Plan") -> str:
    from fitcap.cli import records

    fits = [
        {
            "series": name,
            "model": outcome.model or None,
            "noise": outcome.noise or None,
            "params": outcome.params,
            "summary": outcome.summary or None,
            "points": outcome.points,
            "t0": outcome.t0,
            "loglik": outcome.loglik,
            "aicc": outcome.aicc,
            "warnings": outcome.warnings,
            "notes": outcome.notes,
            "error": outcome.error or None,
        }
        for name, outcome in outcomes.items()
    ]
    return records.as_json({"level": plan.level, "fits": fits})


def _conclude(outcomes: Mapping[str, "Outcome"]) -> None:
    """Say how it went, and fail if there is no result or another run could give more."""
    failures = [f"  {name}: {found.error}" for name, found in outcomes.items() if found.error]
    fitted = len(outcomes) - len(failures)
    warned = sum(bool(outcome.warnings) for outcome in outcomes.values())
    terminal.note(f"Fitted {fitted:,} of {len(outcomes):,} series, {warned:,} with warnings.")
    for failure in failures[:_FAILURES_SHOWN]:
        terminal.note(failure)
    if unshown := failures[_FAILURES_SHOWN:]:
        terminal.note(f"  The results give the reason for {counted(len(unshown), 'more failure')}.")
    if lost := sum(outcome.lost for outcome in outcomes.values()):
        raise FitError(f"A worker or its machine failed on {lost:,} series. {_AGAIN}")
    if not fitted:
        raise DataError("No series could be fitted, for the reasons above.")
