"""What the studies share: their options, their workers, and the third-party samples."""

import argparse
import os
from collections.abc import Callable, Iterable
from pathlib import Path

import joblib
import numpy as np

import fitcap

_USUAL_PLACE = Path(__file__).resolve().parents[2] / "shared" / "data" / "samples"
SAMPLES = Path(os.environ.get("FITCAP_SAMPLES", _USUAL_PLACE)).resolve()
_AGGREGATES = (
    "AFE AFW ARB CEB CSS EAP EAR EAS ECA ECS EMU EUU FCS HIC HPC IBD IBT IDA IDB IDX INX LAC LCN "
    "LDC LIC LMC LMY LTE MEA MIC MNA NAC OED OSS PRE PSS PST SAS SSA SSF SST TEA TEC TLA TMN TSA "
    "TSS UMC WLD"
)


def parser(description: str | None) -> argparse.ArgumentParser:
    options = argparse.ArgumentParser(description=description)
    options.add_argument("--jobs", type=int, default=-1, help="worker processes")
    options.add_argument("--seed", type=int, default=0)
    return options


def run_each(function: Callable, tasks: Iterable[tuple], jobs: int) -> list:
    return joblib.Parallel(n_jobs=jobs)(joblib.delayed(function)(*task) for task in tasks)


def sample(pattern: str) -> Path:
    """A third-party download, which the project may not redistribute."""
    found = sorted(SAMPLES.glob(pattern))
    if not found:
        raise FileNotFoundError(f"{pattern} is absent; docs/benchmarks.md says where to get it.")
    return found[0]


def countries() -> dict[str, fitcap.Series]:
    """The World Bank's countries with a population for every year from 1960 to 2024."""
    everything = fitcap.read_all(sample("API_SP.POP.TOTL_DS2_en_csv_v2*.csv"), by="Country Code")
    series = {code: s.between(1960, 2024) for code, s in everything.items()}
    return {
        code: s for code, s in series.items() if len(s) == 65 and code not in _AGGREGATES.split()
    }


def sharpness(fit: fitcap.Fit) -> dict:
    """What the latest K's bands say."""
    wide, narrow = (fit.capacity(fit.series.t[-1:], level).iloc[0] for level in (0.95, 0.8))
    return {"open": np.isinf(wide["high"]), "tight": narrow["high"] < 4 * narrow["low"]}
