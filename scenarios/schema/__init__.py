"""The study file's keys, each with its type, unit, default and meaning."""
