"""The sidecar of sidestep/Controller."""
