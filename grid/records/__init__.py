"""The records of a case file. Their fields are its keys."""
