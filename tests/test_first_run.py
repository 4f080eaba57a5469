"""The run that compiles the kernels gives the same results as the runs that load them from the cache."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

from gridloop.grid.feeder import kernels


def lockstep_digest(scenario, cache_folder):
    """Run a bundled scenario in a new process that keeps its compiled kernels in this folder."""
    options = ["--lockstep", "--seed", "4711", "--json", "--modbus-port", "0", "--mqtt-port", "0"]
    result = subprocess.run(
        [sys.executable, "-c", "from gridloop.cli import main; main()", "run", scenario, *options],
        env=os.environ | {"NUMBA_CACHE_DIR": str(cache_folder)},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)["digest"]


@pytest.mark.long
def test_a_first_run_has_the_digest_of_a_later_one(tmp_path):
    """The AC/DC grid starts with an empty cache, and the feeder with one that holds only some of its kernels."""
    for scenario in ("itaipu-tour", "feeder-restoration"):
        before = set(tmp_path.rglob("*.nbc"))
        first = lockstep_digest(scenario, tmp_path)
        compiled = set(tmp_path.rglob("*.nbc"))
        assert compiled > before, f"the first run of {scenario} compiled nothing"
        later = lockstep_digest(scenario, tmp_path)
        assert set(tmp_path.rglob("*.nbc")) == compiled, f"the second run of {scenario} compiled something"
        assert first == later, scenario


def test_a_kernel_rounds_each_product_before_it_adds():
    """A fused multiply-add would round once, and would change the last bit of about a quarter of these currents."""
    count = 100
    y, v = np.random.default_rng(1).standard_normal((2, 2 * count)).view(complex)
    one_end_each = kernels.NetworkArrays(
        first_end=np.arange(count + 1),
        first_entry=np.arange(count + 1),
        end_place=np.arange(count),
        y=y,
        leak=np.zeros(count),
        leg_place=np.zeros((0, 2), np.int64),
    )
    current = np.empty(count, complex)
    kernels.end_currents(one_end_each, v, current, np.zeros(count, complex))
    assert np.array_equal(current.real, y.real * v.real - y.imag * v.imag)
    assert np.array_equal(current.imag, y.real * v.imag + y.imag * v.real)
