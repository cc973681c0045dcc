"""The public functions, one module for each command, so that it loads only what it needs."""
