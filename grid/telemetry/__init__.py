"""Points, scans, and where a case's meters and RTUs are."""
