"""The list of commands, and how each way of ending becomes an exit status."""

import shlex
from collections.abc import Callable, Sequence
from typing import Annotated, Any

import typer

from fitcap import __version__
from fitcap.cli import (
    backtest,
    batch,
    capacity,
    compare,
    fit,
    models,
    read,
    recovery,
    retrospective,
    simulate,
    terminal,
    together,
)
from fitcap.cli.groups import spread_groups
from fitcap.cli.process import INTERRUPTED
from fitcap.errors import DataError, DiskError, FitcapError

_COMMANDS: dict[str, Callable[..., None]] = {
    "fit": fit.run,
    "read": read.run,
    "compare": compare.run,
    "backtest": backtest.run,
    "retrospective": retrospective.run,
    "recovery": recovery.run,
    "capacity": capacity.run,
    "batch": batch.run,
    "together": together.run,
    "simulate": simulate.run,
    "models": models.run,
}

# Exit statuses.
_FAILED = 1
_BAD_INPUT = 2

# typer gives this class no public name, and newer versions no longer take it from click.
_UsageError: Any = typer.BadParameter.__base__


def run(arguments: Sequence[str]) -> int:
    """Run one command line, and return its exit status."""
    given = list(arguments)
    try:
        status = typer.main.get_command(_application()).main(
            given or ["--help"], "fitcap", standalone_mode=False, obj=shlex.join(["fitcap", *given])
        )
    except _UsageError as error:
        command = error.ctx.command_path if error.ctx else "fitcap"
        terminal.complain(f"{error.format_message()} See '{command} --help'.")
        return _BAD_INPUT
    except FitcapError as error:
        terminal.complain(str(error))
        is_input = isinstance(error, DataError) and not isinstance(error, DiskError)
        return _BAD_INPUT if is_input else _FAILED
    except (KeyboardInterrupt, typer.Abort) as stop:
        # typer takes the early end of any file for Ctrl-D at a prompt, and fitcap has no prompt.
        if isinstance(stop.__context__, EOFError):
            return _machine_failed(stop.__context__)
        return INTERRUPTED
    except (OSError, MemoryError) as error:
        return _machine_failed(error)
    return int(status or 0)


def _machine_failed(error: Exception) -> int:
    cause = f"{type(error).__name__}: {error}".removesuffix(": ")
    terminal.complain(f"{cause}. Check the disk and the memory, and run the command again.")
    return _FAILED


def _application() -> typer.Typer:
    application = typer.Typer(
        add_completion=False,
        rich_markup_mode="rich",
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    application.callback()(_overview)
    for name, command in _COMMANDS.items():
        application.command(name)(spread_groups(command))
    return application


def _print_version(wanted: bool) -> None:
    if wanted:
        terminal.write(f"fitcap {__version__}\n")
        raise typer.Exit


def _overview(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Fit population models with a changing carrying capacity, without starting values.

    \b
    Examples:
      fitcap fit census.csv --plot census.png
      fitcap compare world_bank.csv --select India
      fitcap fit --help
    """
