"""Every speed benchmark in turn, as one table. Run it on a quiet machine."""

from benchmarks import (
    batch,
    fitting,
    forecasters,
    lengths,
    named,
    nuts,
    posterior,
    release,
    reports,
    scaling,
    startup,
)

STUDIES = (
    *(startup, fitting, posterior, named, nuts, forecasters),
    *(reports, batch, release, scaling, lengths),
)

if __name__ == "__main__":
    print("| Work | Measure | Figure | Target |\n|---|---|---|---|")
    for study in STUDIES:
        try:
            for work, measure, figure, target in study.rows():
                print(f"| {work} | {measure} | {figure:.3g} | {target} |", flush=True)
        except FileNotFoundError as absent:
            print(f"| {study.__name__} | skipped: {absent} | | |")
