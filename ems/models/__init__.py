"""The control centre's model of a balanced grid or of a feeder, behind one interface."""
