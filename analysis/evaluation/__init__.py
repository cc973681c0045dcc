"""A policy's closed forms, and how a policy is shown."""
