"""The names that code outside this folder needs to work with a feeder's topology.

The work is done in `connectivity`. `Topology` is defined beside `Feeder`, because each of them holds the other.
"""

from .connectivity import conducting, tree_order
from .model import Topology

__all__ = ["Topology", "conducting", "tree_order"]
