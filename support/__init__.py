"""What every layer needs and no engineer asks about: errors, progress, files, size limits, compilation."""
