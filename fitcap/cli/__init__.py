"""The `fitcap` command, with one module for each subcommand.

Help must be quick, so these modules import numpy and the rest of fitcap only inside functions.
"""

from fitcap.cli.app import main

__all__ = ["main"]
