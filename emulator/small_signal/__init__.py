"""The plant linearised: its Jacobian, state-space model and modes."""
