"""The tasks of `task_priority`, one file each: its parameters, and a function that adds its level."""
