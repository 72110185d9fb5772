"""Fit many series at once.

A `plan` holds the options, and turns one series into an `outcome`. The `workers` do so for many,
in any order; a `journal` keeps what they finish, and `table` lays it out. `running` joins these.
"""

from fitcap.batch.running import fit_many

__all__ = ["fit_many"]
