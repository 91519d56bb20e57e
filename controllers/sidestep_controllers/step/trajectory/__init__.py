"""Following a joint trajectory: sampling, time scaling and tolerances."""
