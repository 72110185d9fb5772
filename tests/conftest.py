import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from fitcap.cli.process import OBJECTS_BETWEEN_COLLECTIONS

os.environ.setdefault("MPLBACKEND", "Agg")
gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[*HealthCheck]
)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="session")
def samples():
    """The folder of third-party downloads, which may not be redistributed with the project."""
    folder = Path(os.environ.get("FITCAP_SAMPLES", ROOT.parent / "shared" / "data" / "samples"))
    if not folder.is_dir():
        pytest.skip("third-party sample files are absent; point FITCAP_SAMPLES at them")
    return folder
