"""The measurement model, and weighted least squares on it."""
