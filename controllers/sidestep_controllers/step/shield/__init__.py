"""The shield: under any law, the arm never moves into a person. docs/concepts/shield.md states the guarantee."""
