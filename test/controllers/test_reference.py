import re
from pathlib import Path

from controllers.rig import GOAL, START, Rig, ball
from sidestep_controllers import load_law
from sidestep_controllers.interface.parameter_page import bundled_reference, law_reference

DOCS = Path(__file__).parents[2] / "docs"


def test_the_reference_page_is_up_to_date():
    assert (DOCS / "parameters.md").read_text(encoding="utf-8").strip() == bundled_reference()


def test_the_tutorial_s_law_backs_away_and_has_a_reference(tmp_path):
    source = re.search(r"```python\n(.*?)```", (DOCS / "own-law.md").read_text(encoding="utf-8"), re.S)[1]
    (tmp_path / "shy.py").write_text(source, encoding="utf-8")
    law = load_law(tmp_path / "shy.py")
    assert "| `retreat` | 1.5 |  | 0 to 3 | m/s |" in law_reference(law)
    rig = Rig(law, start=(START + GOAL) / 2).run(0.002, lambda t: ball(t, (1.05, 0.2, 0.55)))
    before = rig.controller.clearance
    assert rig.run(1, lambda t: ball(t, (1.05, 0.2, 0.55))).controller.clearance > before + 0.05
