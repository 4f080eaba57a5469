"""A scenario's events, turned into timed actions for each part of the loop."""
