"""Modbus TCP: the register map, the RTUs' server, and the control centre's master."""
