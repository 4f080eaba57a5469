"""The user's controllers and programs under test."""
