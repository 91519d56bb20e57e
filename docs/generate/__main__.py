"""Write the generated reference pages: `make docs`. With --check, only name those that are out of date."""

import sys

import commands
import file_keys
import python_names
import ros_names
from declarations import ROOT

from sidestep_controllers.interface.parameter_page import bundled_reference

PAGES = {
    "commands": commands.page,
    "scenario": file_keys.scenario_page,
    "cameras-file": file_keys.cameras_page,
    "summary": file_keys.summary_page,
    "parameters": bundled_reference,
    "ros-parameters": ros_names.parameters_page,
    "reasons": ros_names.reasons_page,
    "law-interface": python_names.law_page,
    "python": python_names.packages_page,
}

texts = {ROOT / f"docs/reference/{name}.md": page() + "\n" for name, page in PAGES.items()}
stale = [path for path, text in texts.items() if not path.exists() or path.read_text("utf-8") != text]
if stale and "--check" in sys.argv:
    sys.exit(f"Out of date: {', '.join(path.name for path in stale)}. Run `make docs`.")
for path in stale:
    path.write_text(texts[path], "utf-8")
    print("Wrote", path.relative_to(ROOT))
