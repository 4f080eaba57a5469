"""The plant of a balanced grid or of a feeder, behind one interface."""
