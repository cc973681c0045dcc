"""The papers' experiments: a sweep, corrective cost in or out, a rolling horizon, and every method."""
