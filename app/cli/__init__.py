"""The command line. Modules here import nothing heavy, so that `--help` is quick."""
