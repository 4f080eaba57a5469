"""State estimation for three-phase feeders, which have few meters and rely on pseudo-measurements of their loads."""
