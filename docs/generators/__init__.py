"""The code behind docs/generate.py."""
