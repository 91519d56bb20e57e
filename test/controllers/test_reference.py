from pathlib import Path

from sidestep_controllers.interface.parameter_page import bundled_reference

PAGE = Path(__file__).parents[2] / "docs/reference/parameters.md"


def test_the_reference_page_is_up_to_date():
    assert PAGE.read_text(encoding="utf-8").strip() == bundled_reference()
