"""Runs the security assessments on live estimates."""
