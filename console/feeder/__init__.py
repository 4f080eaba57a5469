"""What the pages are told of a three-phase feeder."""
