"""Obstacles as the step holds them, and the distances to them."""
