"""The papers' metaheuristics. Each sees a `Knapsack` and nothing else."""
