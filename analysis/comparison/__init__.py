"""Policies by scenarios."""
