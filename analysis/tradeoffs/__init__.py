"""Trade-offs as results: a front, and a choice from it."""
