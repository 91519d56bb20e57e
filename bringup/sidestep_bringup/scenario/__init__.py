"""Scenarios: the file, its checks, and seeded ones for any arm."""
