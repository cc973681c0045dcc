"""Condition-based policies: dynamic programming over beliefs about a hidden wear state."""
