"""OpenDSS scripts. Its engine reports what they define, and the model and the solution are ours."""
