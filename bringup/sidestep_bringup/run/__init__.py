"""Running a scenario in the simulator, and keeping its results."""
