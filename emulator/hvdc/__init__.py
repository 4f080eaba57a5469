"""The DC side of the plant: its circuit, the converters with their controls, and its line protection."""
