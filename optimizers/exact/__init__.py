"""The methods that prove their plan: Lagrangian relaxation, then the knapsack DP or the ILP."""
