import gc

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


@pytest.fixture
def itaipu():
    return case("itaipu40")


@pytest.fixture
def mosquitto(tmp_path):
    broker = Mosquitto(tmp_path)
    yield broker
    broker.kill()
