"""The results of `experiment`."""
