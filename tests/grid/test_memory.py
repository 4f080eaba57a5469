"""Large blocks of memory go back to the system once they are freed."""

import platform
import subprocess
import sys

import pytest

from gridloop.grid.runtime import memory

PRINT_RETAINED_MB = """
import runpy, sys, psutil
runpy.run_path(sys.argv[1])["release_large_blocks"]()
before = psutil.Process().memory_info().rss
for _ in range(2):
    len(b"x" * 20_000_000)
print((psutil.Process().memory_info().rss - before) / 1e6)
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="other allocators have their own ways")
def test_a_large_block_goes_back_to_the_system_also_the_second_time():
    assert float(subprocess.check_output([sys.executable, "-c", PRINT_RETAINED_MB, memory.__file__])) < 2
