"""The parts of a run, and the rig that connects and drives them."""
