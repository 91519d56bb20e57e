"""From a depth image to a label for each pixel."""
