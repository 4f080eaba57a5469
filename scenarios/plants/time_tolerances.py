"""The tolerances with which the times of a run are compared."""

# Times that differ by less than this differ only by rounding.
ROUNDING_S = 1e-9
# A time that a user has given, or that is a sum of many steps, falls on a scan if it is this close to it.
ON_SCAN_S = 1e-6
