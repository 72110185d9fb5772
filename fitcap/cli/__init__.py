"""The `fitcap` command, with one module for each subcommand.

Help must be quick, so these modules import numpy and the rest of fitcap only inside functions.
"""

import gc
import io
import sys
from typing import NoReturn

from fitcap.cli.process import INTERRUPTED, OBJECTS_BETWEEN_COLLECTIONS


def main() -> NoReturn:
    """Run the process's command line, and exit."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A label may not suit the terminal.
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    try:
        from fitcap.cli.app import run  # Here, so that Ctrl-C is quiet while it loads too.
        from fitcap.cli.delays import attended

        with attended():
            sys.exit(run(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    finally:
        gc.freeze()  # Or the collector would search every loaded object again at exit.
