"""`python -m benchmarks`. To add one, write a module whose `run()` yields `Row`s, and list it in `__main__.py`."""

import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
sys.path.append(str(ROOT / "tests"))  # for the grids and the peers in `support`
