"""Holding the plant to the wall clock."""
