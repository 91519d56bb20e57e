"""The process in which sidestep/System runs a driver."""
