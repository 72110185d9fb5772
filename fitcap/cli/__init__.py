"""The `fitcap` command, with one module for each subcommand.

Help must be quick, so these modules import numpy and the rest of fitcap only inside functions.
"""

import io
import sys
from typing import NoReturn

INTERRUPTED = 130


def main() -> NoReturn:
    """Run the process's command line, and exit."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A label may not suit the terminal.
    try:
        from fitcap.cli.app import run  # Here, so that Ctrl-C is quiet while it loads too.

        sys.exit(run(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
