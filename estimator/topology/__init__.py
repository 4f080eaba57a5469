"""Wrong positions of breakers, by the generalised estimation of Costa et al."""
