"""Stand-ins for the controllers of real arms, on 127.0.0.1."""
