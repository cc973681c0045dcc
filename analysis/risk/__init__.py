"""Limits that must hold with a given confidence."""
