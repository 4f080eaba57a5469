"""Finding and naming bad data and wrong statuses."""
