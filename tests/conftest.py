import gc
from pathlib import Path

import pytest
import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be limited)
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

from support.grids import case
from support.programs import Mosquitto

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
threadpool_limits(1)  # the tests run side by side
gc.set_threshold(50_000, 20, 50)  # the peers and numba hold millions of objects, which a collection goes through

# These start first, so that the workers end together, on short files. List any that takes more than about 15 s.
SLOWEST_FIRST = (
    "scenarios/test_properties.py",
    "console/test_browser.py",
    "scenarios/test_campaign.py",
    "scenarios/test_testbed.py",
    "validation/test_transfer.py",
    "validation/test_itaipu40.py",
    "estimator/test_estimator.py",
    "tuning/test_design.py",
    "estimator/test_topology_errors.py",
    "scenarios/test_resilience.py",
    "scenarios/test_rig.py",
    "scenarios/test_monitor_live.py",
    "validation/test_matpower.py",
    "manual/test_examples.py",
    "manual/test_walk_throughs.py",
    "scenarios/test_drills.py",
    "console/test_feeder.py",
    "scenarios/test_feeder_loop.py",
    "grid/test_opendss.py",
    "tuning/test_converters.py",
    "monitor/test_transfer.py",
    "monitor/test_static.py",
    "monitor/test_stability.py",
    "grid/formats/test_every_format.py",
    "emulator/test_devices.py",
    "emulator/test_slow_controls.py",
    "emulator/test_anything.py",
)


def pytest_collection_modifyitems(items):
    ranks = {Path(__file__).parent / name: rank for rank, name in enumerate(SLOWEST_FIRST)}
    items.sort(key=lambda item: ranks.get(item.path, len(ranks)))


@pytest.fixture
def itaipu():
    return case("itaipu40")


@pytest.fixture
def mosquitto(tmp_path):
    broker = Mosquitto(tmp_path)
    yield broker
    broker.kill()
