"""Tasks in order of priority: the solver, and the file that holds a stack. The tasks are in `tasks`."""
