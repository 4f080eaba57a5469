"""Long runs of the whole loop under random faults, and their judges. See docs/evidence/soak.md."""
