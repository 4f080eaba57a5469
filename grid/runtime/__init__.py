"""Support for running: compiled kernels, memory and child processes."""
