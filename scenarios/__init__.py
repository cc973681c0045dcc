"""What the world is: the study format, its tables, the network, importers and examples."""
