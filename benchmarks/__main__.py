"""Every speed benchmark in turn, as one table. Run it on a quiet machine."""

from benchmarks import batch, fitting, forecasters, posterior, release, scaling, startup

if __name__ == "__main__":
    print("| Work | Measure | Figure | Target |\n|---|---|---|---|")
    for study in (startup, fitting, posterior, forecasters, batch, release, scaling):
        try:
            for work, measure, figure, target in study.rows():
                print(f"| {work} | {measure} | {figure:.3g} | {target} |", flush=True)
        except FileNotFoundError as absent:
            print(f"| {study.__name__} | skipped: {absent} | | |")
