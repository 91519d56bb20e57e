"""The shield: under any law, the arm never moves into a person. docs/safety.md states the guarantee."""
