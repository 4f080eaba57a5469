import gc
from pathlib import Path

import pytest
import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be limited)
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers
from threadpoolctl import threadpool_limits

from support import effort
from support.grids import case
from support.programs import Mosquitto

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
# hypothesis would also draw the constants of whichever of our modules are imported by then. A property's examples would
# then depend on the tests that have run before it in the same worker.
_NO_CONSTANTS = providers.Constants()
providers._get_local_constants = lambda: _NO_CONSTANTS
threadpool_limits(1)  # the tests run side by side
gc.set_threshold(50_000, 20, 50)  # the peers and numba hold millions of objects, which a collection goes through

HERE = Path(__file__).parent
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
    "protocols/test_toy_protocol.py",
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


# The quick tier has these, less the files above and the tests that follow the wall clock.
QUICK = (
    "ems",
    "emulator",
    "estimator",
    "grid",
    "monitor",
    "protocols",
    "scenarios/test_expectations.py",
    "scenarios/test_files.py",
    "scenarios/test_relay_trips.py",
    "scenarios/test_two_models.py",
    "test_style.py",
)


def is_in_tier(item):
    is_long = item.get_closest_marker("long") is not None
    if effort.TIER == "long":
        is_thinned = any(value is effort.examples or name == "LONG" for name, value in vars(item.module).items())
        return is_long or is_thinned
    if effort.TIER == "quick":
        is_listed = any(item.path.is_relative_to(HERE / name) for name in QUICK)
        is_slow = any(item.path == HERE / name for name in SLOWEST_FIRST)
        return is_listed and not (is_slow or is_long or item.get_closest_marker("paced"))
    return not is_long


def pytest_collection_modifyitems(config, items):
    """Keep the tests of this tier, and those that are asked for by their own name, with the slowest files first."""
    if not any("::" in argument for argument in config.args):
        config.hook.pytest_deselected(items=[item for item in items if not is_in_tier(item)])
        items[:] = filter(is_in_tier, items)
    ranks = {HERE / name: rank for rank, name in enumerate(SLOWEST_FIRST)}
    items.sort(key=lambda item: ranks.get(item.path, len(ranks)))


@pytest.fixture
def itaipu():
    return case("itaipu40")


@pytest.fixture
def mosquitto(tmp_path):
    broker = Mosquitto(tmp_path)
    yield broker
    broker.kill()
