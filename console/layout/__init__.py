"""The layout of the diagrams. There is no I/O here, and the same case always gives the same picture."""
