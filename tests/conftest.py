import os
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("MPLBACKEND", "Agg")
# A shell starts background jobs with Ctrl-C ignored, and the tests of Ctrl-C need it.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "seeded", derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference_data():
    """The folder of public benchmark files, which may not be redistributed with the project."""
    folder = os.environ.get("LOCINV_REFERENCE_DATA")
    if not folder:
        pytest.skip("LOCINV_REFERENCE_DATA does not name the folder of public benchmark files")
    return Path(folder)
