import re
from pathlib import Path

from controllers.rig import GOAL, START, Rig, ball
from sidestep_controllers import load_law
from sidestep_controllers.interface.parameter_page import bundled_reference, law_reference

DOCS = Path(__file__).parents[2] / "docs"


def test_the_reference_page_is_up_to_date():
    assert (DOCS / "reference/parameters.md").read_text(encoding="utf-8").strip() == bundled_reference()


def test_the_tutorial_s_law_passes_its_test_backs_away_and_has_a_reference(tmp_path, monkeypatch):
    source, test = re.findall(r"```python\n(.*?)```", (DOCS / "tutorials/write-a-law.md").read_text(), re.S)
    (tmp_path / "field.py").write_text(source, encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    exec(test, {})
    law = load_law("field.py")
    assert "| `v_max` | 3 |  | 0 to 10 | m/s |" in law_reference(law)
    rig = Rig(law, start=(START + GOAL) / 2).run(0.002, lambda t: ball(t, (1.05, 0.2, 0.55)))
    before = rig.controller.clearance
    assert rig.run(1, lambda t: ball(t, (1.05, 0.2, 0.55))).controller.clearance > before + 0.05
