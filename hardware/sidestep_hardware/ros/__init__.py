"""What a simulated cell publishes."""
