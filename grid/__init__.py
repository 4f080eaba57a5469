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
from .model import Grid
from .powerflow import PowerFlow, solve_power_flow
from .records.network import Network
from .state import GridState
from .telemetry.kinds import Kind
from .telemetry.metering import make_points, true_values
from .telemetry.points import Point, Points
from .telemetry.scans import Quality, Scan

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
