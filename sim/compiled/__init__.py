"""The compiled engine: the same replications as the agents give, when assets share nothing."""
