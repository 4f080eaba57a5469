"""OpenDSS scripts. Its engine says what they define, and the model and the solution are ours."""
