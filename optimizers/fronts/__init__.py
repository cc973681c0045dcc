"""Trade-off fronts. Every objective here is to be minimised."""
