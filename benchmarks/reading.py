"""Time and peak memory of selecting one country from a large long-form file.

Run `python -m benchmarks.reading`. The files go to a temporary folder and are deleted. Given the
folder of another version of fitcap, it also says how long this one takes beside that.
"""

import json
import subprocess
import sys
import tempfile
from itertools import count, product
from pathlib import Path

MEGABYTES = (50, 500)
HEADER = "Area Code,Area,Item Code,Item,Element Code,Element,Year Code,Year,Unit,Value,Flag\n"
YEARS = range(1961, 2024)

# A process of its own, so that the peak is that of one read, imports included.
MEASURE = """
import json, resource, sys, time
from fitcap import read
start = time.perf_counter()
series = read(sys.argv[1], select=["Country 7", "Crop 3", "Index 1"])
seconds = time.perf_counter() - start
unit = 1 if sys.platform == "darwin" else 1024
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
print(json.dumps({"points": len(series), "seconds": seconds, "peak": peak}))
"""


def write_table(path: Path, megabytes: int) -> int:
    """Write made-up production indices for as many countries as fit, and count the rows."""
    rows = 0
    with path.open("w") as file:
        file.write(HEADER)
        for area in count():
            for item, element, year in product(range(150), range(2), YEARS):
                rows += 1
                file.write(
                    f'"{area}","Country {area}","{item}","Crop {item}","{element}",'
                    f'"Index {element}","{year}","{year}","index","{rows % 99991 / 100}","E"\n'
                )
            if file.tell() >= megabytes * 1e6:
                break
    return rows


def measure(path: Path, version: str | None = None) -> dict[str, float]:
    """The quicker of two reads, by the fitcap in the folder `version` or else by this one."""
    command = [sys.executable, "-c", MEASURE, str(path)]
    runs = [json.loads(subprocess.check_output(command, cwd=version)) for _ in range(2)]
    assert all(run["points"] == len(YEARS) for run in runs)
    return min(runs, key=lambda run: run["seconds"])


def main(other: str | None = None) -> None:
    """Print a row for each size, and how the time grows."""
    results = []
    print(f"{'file':>8} {'rows':>11} {'time':>8} {'peak memory':>12}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "long.csv"
        for megabytes in MEGABYTES:
            rows = write_table(path, megabytes)
            run = measure(path)
            results.append((rows, run["seconds"]))
            size, peak = path.stat().st_size / 1e6, run["peak"] / 1e6
            print(f"{size:5.0f} MB {rows:11,} {run['seconds']:6.1f} s {peak:9.0f} MB")
            if other:
                print(f"{run['seconds'] / measure(path, other)['seconds']:.2f} of the other's time")
    (few, quick), (many, slow) = results
    print(f"{many / few:.1f} times the rows took {slow / quick:.1f} times as long.")


if __name__ == "__main__":
    main(*sys.argv[1:2])
