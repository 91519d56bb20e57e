"""Tasks in order of priority: the law, its solver, its tasks and the file that holds a stack."""
