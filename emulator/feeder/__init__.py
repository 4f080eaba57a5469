"""A feeder in time: its demand, its controls, its protection and its faults."""
