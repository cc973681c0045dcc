"""The agent engine: assets and crews are Mesa agents, and SimPy keeps the clock."""
