"""The security assessments: N-1, transient stability, load margin and modes."""
