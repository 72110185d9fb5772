"""The processor time of a report: against the fit that it reports, and against an earlier release.

A fit finds its intervals, bands and profiles on first use. Each report here is of a new fit, so it
pays for all of those, unless the row says that the fit was printed first. Code is loaded and
compiled beforehand.
"""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import fitcap
from benchmarks.common import sample
from benchmarks.processes import BASELINE, process, processor_time, seconds_of

COUNTRIES = ("Japan", "India", "China")
ROUNDS = 2
#: Joint logistic fits to a plate: as in the command of docs/growth-curves.md, and with pooling.
PLATES = {
    "nothing shared": {"free": ["baseline"]},
    "r and K random": {"free": ["baseline"], "random": ["r", "K"]},
}
WELLS_TO_WARM_UP = 6


def seconds_to_report(result: fitcap.Fit | fitcap.JointFit, **options: bool) -> float:
    with tempfile.TemporaryDirectory() as folder:
        return seconds_of(partial(result.report, Path(folder, "report.html"), **options))


def with_a_driver(country: str) -> tuple[float, float, float]:
    """The seconds to fit, then to print, and then to report. The fit tests the driver."""
    series, started = fitcap.dataset(f"{country.lower()}_population_food"), processor_time()
    fit = fitcap.fit(series, progress=False)
    fitting = processor_time() - started
    return fitting, seconds_of(fit.__str__), seconds_to_report(fit, retrospective=False)


def of_a_plate(options: dict, wells: int | None = None) -> tuple[float, float]:
    """The seconds to report a new joint fit; and to do so again, when only the page is left."""
    plate = fitcap.read_all(sample("bactgrowth.csv"), by=["strain", "replicate", "conc"])
    chosen = dict([*plate.items()][:wells])
    joint = fitcap.fit_together(chosen, "logistic", progress=False, **options)
    return seconds_to_report(joint), seconds_to_report(joint)


def driver_rows() -> list[tuple[str, str, float, str]]:
    found = []
    with_a_driver(COUNTRIES[0])
    for country in COUNTRIES:
        fit, printing, page = np.mean([with_a_driver(country) for _ in range(ROUNDS)], axis=0)
        # Printing computes nothing that the report would not.
        work, whole = f"Report on {country} and its food", printing + page
        found += [
            (f"{work} ({whole:.1f} s)", f"time of its fit ({fit:.1f} s)", whole / fit, "at most 2"),
            ("The same, once printed", "time to fit and print", page / (fit + printing), ""),
        ]
    return found


def plate_rows() -> list[tuple[str, str, float, str]]:
    sample("bactgrowth.csv")  # Says so if it is absent.
    found, peer = [], f"time of {BASELINE}"
    with process() as now, process(BASELINE) as then:
        for name, options in PLATES.items():
            for side in (now, then):
                side(of_a_plate, options, WELLS_TO_WARM_UP)
            (ours, page), (theirs, their_page) = (side(of_a_plate, options) for side in (now, then))
            work = f"Report on 72 curves, {name} ({ours:.1f} s)"
            found += [
                (work, f"{peer} ({theirs:.1f} s)", ours / theirs, "at most 0.33"),
                (f"The same, with its intervals known ({page:.1f} s)", peer, page / their_page, ""),
            ]
    return found


def rows() -> list[tuple[str, str, float, str]]:
    return driver_rows() + plate_rows()


if __name__ == "__main__":
    for row in rows():
        print(*row, sep=" | ")
