"""Wear parameters from field records."""
