"""Scenario files, and the rig that runs them through the whole loop."""

from . import events
from .observation import Observation
from .rig import Options, Rig
from .scenario import Scenario, load_scenario
from .summary import Summary

__all__ = ["Observation", "Options", "Rig", "Scenario", "Summary", "events", "load_scenario"]
