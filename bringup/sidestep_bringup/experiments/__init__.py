"""The experiments. Each is one module, named in `NAMES`, whose docstring is its report's subtitle. It defines

TITLE
SIZE, UNIT                     how much it does by default, and of what
run(request) -> Findings       see `kit.request` and `kit.findings`
"""

NAMES = ("singularities", "battery-cell", "real-time", "hold", "tracking", "encounters")
