"""What each command shows: its tables, figures, words and JSON."""
