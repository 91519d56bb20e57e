"""The parts of the simulated cell: its world, model, servos, cameras and true clearance."""
