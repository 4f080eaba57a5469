"""Identification of wrong breaker statuses, by the generalised state estimation of Costa et al."""
