"""What it means: validation, comparison, stress, risk targets, choice, fitting and reports."""
