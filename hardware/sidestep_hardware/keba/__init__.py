"""The link to the KEBA controller of the SUPSI arm, and an emulator of its other end."""
