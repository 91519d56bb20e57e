"""What a law is written with, and how its file is loaded."""
