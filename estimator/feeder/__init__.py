"""The estimators of three-phase feeders, which have few meters and lean on what is known of their loads."""
