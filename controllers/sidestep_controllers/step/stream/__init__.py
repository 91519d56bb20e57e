"""Streamed commands: motion that comes a moment at a time, with no plan to look along."""
