"""The clocks that drive a run: lockstep, paced, and the control centre alone."""
