PYTHON ?= python3
BIN := .venv/bin

.PHONY: test-ros demo test lint

demo: .venv/.installed
	$(BIN)/sidestep demo --out out/demo

test: lint
	$(BIN)/pytest -n 2 --dist loadfile -m "not ros and not gazebo"

# Needs a sourced ROS 2 Jazzy with ros2_control.
test-ros: .venv/.installed-test
	colcon --log-base build/log build --symlink-install --packages-select sidestep
	. install/local_setup.sh && $(BIN)/pytest -n 2 --dist loadfile -m "ros and not gazebo"

lint: .venv/.installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	$(PYTHON) -m venv .venv
	touch .venv/COLCON_IGNORE

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/.installed-test: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable ".[test]"
	touch $@ .venv/.installed
