"""The network, its topology, its points and scans, and the power flow."""

from .cases import load_case
from .errors import GridloopError, InputError, NoSolutionError, RigError
from .feeder.circuit import FeederState
from .feeder.flow import FeederFlow
from .feeder.model import Feeder
from .feeder.records import FeederNetwork
from .formats.scan_csv import read_scans, write_scans
from .formats.security_file import with_security
from .formats.yaml_writer import write_case
from .inspection import Inspection, inspect_case
from .metering import make_points, true_values
from .model import Grid
from .network import Network
from .points import Kind, Point, Points
from .powerflow import PowerFlow, solve_power_flow
from .scans import Quality, Scan
from .state import GridState

__all__ = [
    "Feeder",
    "FeederFlow",
    "FeederNetwork",
    "FeederState",
    "Grid",
    "GridState",
    "GridloopError",
    "InputError",
    "Inspection",
    "Kind",
    "Network",
    "NoSolutionError",
    "Point",
    "Points",
    "PowerFlow",
    "Quality",
    "RigError",
    "Scan",
    "inspect_case",
    "load_case",
    "make_points",
    "read_scans",
    "solve_power_flow",
    "true_values",
    "with_security",
    "write_case",
    "write_scans",
]
