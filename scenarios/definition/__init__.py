"""Scenario files, and the options of a run."""
