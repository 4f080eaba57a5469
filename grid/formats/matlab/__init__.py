"""The part of MATLAB that case files use: tables, and the arithmetic that converts their units. Nothing is executed."""
