"""What is studied: the study format, its tables, lives, the network, importers and examples."""
