"""The display model and the node values of a three-phase feeder."""
