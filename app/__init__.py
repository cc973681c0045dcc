"""Find the best maintenance policy for a fleet or a power network, and test it by simulation."""

__version__ = "0.1.0"
