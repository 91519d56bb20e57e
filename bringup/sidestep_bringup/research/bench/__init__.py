"""The benchmark: sidestep's speed as a ratio to its peers, measured in one run."""
