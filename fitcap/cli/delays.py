"""What the command does about a wait: it says why, and has a second core share the compiling."""

import gc
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from fitcap.cli import terminal
from fitcap.cli.process import OBJECTS_BETWEEN_COLLECTIONS
from fitcap.support.progress import COMPILING, listening


@contextmanager
def attended() -> Iterator[None]:
    """Note each cause of delay once."""
    noted: set[str] = set()

    def attend(delay: str) -> None:
        if delay not in noted:
            noted.add(delay)
            terminal.note(delay)
            if delay == COMPILING and _has_spare_core():
                with suppress(OSError):  # Failing that, the command compiles everything itself.
                    stack.enter_context(_helper())

    with ExitStack() as stack, listening(attend):
        yield


def _has_spare_core() -> bool:
    import joblib  # Unlike `os`, it heeds affinity and a container's quota.

    return bool(joblib.cpu_count() > 1)


@contextmanager
def _helper() -> Iterator[None]:
    nowhere = subprocess.DEVNULL
    # With -P, a folder of the user's that is named fitcap is not taken for this package.
    command = [sys.executable, "-P", "-m", __name__, str(os.getpid())]
    with subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere) as process:
        try:
            yield
        finally:
            process.kill()


def compile_ahead() -> None:
    """Put the later loops on disk, while the command compiles the filter and the search."""
    import numpy as np

    import fitcap
    from fitcap.likelihoods.binding import bind
    from fitcap.likelihoods.options import FitOptions
    from fitcap.likelihoods.problem import Problem
    from fitcap.numerics.linear import triangular

    models = map(fitcap.get_model, fitcap.list_models())
    tried = [m for m in models if m.prior_weight and not (m.needs_driver or m.is_map or m.path)]
    t = np.arange(3.0)
    for noise in (None, "process"):
        for model in sorted(tried, key=lambda model: -model.prior_weight):
            values: dict[str, Any] = dict.fromkeys(model.parameter_names, 0.5)
            with suppress(fitcap.FitcapError):
                model.simulate(t, noise=noise, **values)
                model.capacity(t, **values)
    # By now the filter is on disk, so this compiles only the smoother.
    series = fitcap.Series(np.arange(9.0), np.arange(9.0) + 1)
    hidden = bind("process", Problem(series, fitcap.get_model("logistic"), FitOptions()))
    hidden.values_at(-np.ones(len(hidden.space.names)))
    triangular(np.ones((1, 1, 1)))


if __name__ == "__main__":
    from fitcap.support.orphans import end_with

    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    end_with(int(sys.argv[1]))
    compile_ahead()
