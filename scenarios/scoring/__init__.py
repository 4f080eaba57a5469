"""The score, the log and the summary of a run."""
