"""Recordings: writing one, reading it, and what can be made of it."""
