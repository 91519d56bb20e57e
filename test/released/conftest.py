"""stored/ holds what release 0.1.0 wrote or read, and expected.json what it found there. Neither is edited.

results/ is cut down to the first rows of log.csv and the head of report.html.
"""

import json
import shutil
from pathlib import Path

import pytest

HERE = Path(__file__).parent


@pytest.fixture
def expected(tmp_path, monkeypatch):
    """What the release found. The test runs in a copy of stored/."""
    monkeypatch.chdir(shutil.copytree(HERE / "stored", tmp_path / "stored"))
    return json.loads((HERE / "expected.json").read_text())
