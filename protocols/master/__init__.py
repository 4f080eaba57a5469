"""What the control centre's front end does in every protocol: keep a point table and cut scans from it."""
