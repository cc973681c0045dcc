"""Simulated futures, and single lives."""
