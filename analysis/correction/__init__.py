"""The simulator corrects the optimiser: for queues, and for limits that must hold with a confidence."""
