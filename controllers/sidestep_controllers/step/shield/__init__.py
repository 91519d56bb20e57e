"""The shield: under any law, the arm never moves into a person. See docs/concepts/shield.md."""
