"""ANAREDE power flow decks (`.pwf`)."""
