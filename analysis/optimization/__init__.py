"""The best policy, with what a planner needs to defend it."""
