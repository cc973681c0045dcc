"""What happens: random streams, the agent engine, the compiled engine and replications."""
