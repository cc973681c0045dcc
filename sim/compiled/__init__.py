"""The compiled engine: the same replications as the agents give."""
