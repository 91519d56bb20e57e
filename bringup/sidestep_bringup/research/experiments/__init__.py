"""The experiments. Each is one module, named in `NAMES`, whose docstring is its report's subtitle. It defines

TITLE
SIZE, UNIT                     how much it does by default, and of what
run(request) -> Findings       see `kit.request` and `kit.findings`
ONLY                           (arm, law), if it is about those alone
LAWS, ROBOTS                   its own defaults, if it has any
"""

NAMES = (
    *("singularities", "battery-cell", "real-time", "hold", "tracking", "encounters", "people"),
    *("task-priority", "learn-stack", "hand-guiding"),
)
