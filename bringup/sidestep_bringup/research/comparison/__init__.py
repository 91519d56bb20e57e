"""Several laws and settings on one scenario: what `sidestep run` does when it is given more than one."""
