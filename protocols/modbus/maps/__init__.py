"""Register maps: the built-in one, and users' own with their reader."""
