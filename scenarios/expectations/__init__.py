"""What a run is expected to do, and the verdicts on that."""
