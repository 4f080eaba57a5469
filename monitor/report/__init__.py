"""Assessments and transfer limits as people read them: tables for terminal and page, and plots."""
