"""Detection and identification of bad data, and the choice among hypotheses of what is wrong with a scan."""
