"""Three-phase distribution feeders: the model, its controls, its power flow and its points."""
