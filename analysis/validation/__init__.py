"""Simulated against expected."""
