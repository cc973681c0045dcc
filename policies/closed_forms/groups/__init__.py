"""What groups add to their assets: hours down, and set-ups."""
