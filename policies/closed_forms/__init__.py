"""Expected values without simulation. The simulator never imports this package."""
