"""Listening ports, access rules and link faults."""
