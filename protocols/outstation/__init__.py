"""What the RTUs do in every protocol: hold a process image, log events and process commands."""
