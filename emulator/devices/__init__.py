"""Machines and their controls. A model is one file here, and one line in `registry.py`."""
