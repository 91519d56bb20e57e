"""Experiments, learning and the benchmark."""
