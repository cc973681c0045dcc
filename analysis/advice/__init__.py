"""What to do now, given what has been read so far."""
