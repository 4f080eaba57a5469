"""Presents assessments and transfer limits: tables for the terminal and the HTML page, and plots."""
