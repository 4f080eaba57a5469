"""What opens and closes breakers: their mechanisms, and the relays."""
