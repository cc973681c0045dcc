"""What to do, and what that is expected to cost: plans, rules, controllers and closed forms."""
