"""Replications, and single lives."""
