"""Evolving a stack of tasks for a scene, after Adami's 2024 thesis."""
