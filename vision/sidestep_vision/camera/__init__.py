"""What comes in: images decoded, their health, and the joint states beside them."""
