# ROS's modules load only in the Python that they were built for. Without ROS, .python-version chooses.
ROS_PYTHON := $(if $(AMENT_PREFIX_PATH),$(filter python3.%,$(subst /, ,$(PYTHONPATH))))
WANTED_PYTHON := $(firstword $(ROS_PYTHON) python$(file <.python-version))
PYTHON ?= $(if $(shell $(WANTED_PYTHON) --version 2>/dev/null),$(WANTED_PYTHON),python3)
BIN := .venv/bin

# Where ROS is sourced, the rclpy wheels must not add their own libraries to its path.
ifdef AMENT_PREFIX_PATH
export _ROS_WHEELS_BOOTSTRAP_COMPLETE := 1
endif

BENCH := . install/local_setup.sh && PYTHONPATH=test:$$PYTHONPATH $(BIN)/python -m

.PHONY: demo docs test lint warm build-ros test-ros test-gazebo bench-ros bench-cell bench-spawner

demo: .venv/.installed
	$(BIN)/sidestep demo --out out/demo

docs: .venv/.installed
	$(BIN)/python docs/generate

# The linters keep one core busy, so the other compiles meanwhile. Each worker then has a core, and no more.
test: .venv/.installed-test
	$(MAKE) --no-print-directory -j 2 lint warm
	OMP_NUM_THREADS=1 OPENCV_FOR_THREADS_NUM=1 $(BIN)/pytest -n 2 --dist loadfile -m "not ros and not gazebo"

# These three need a sourced ROS 2 Jazzy with ros2_control. Its tests run one at a time: on two cores,
# several 500 Hz loops starve the sidecars, and the arms rightly stop.
build-ros: .venv/.installed-test
	colcon --log-base build/log build --symlink-install --packages-select sidestep

bench-ros: build-ros
	$(BENCH) ros_support.bench_update

SECONDS ?= 1800
bench-cell: build-ros
	$(BIN)/sidestep warm
	$(BENCH) ros_support.bench_cell --seconds $(SECONDS)

SPAWNS ?= 20
bench-spawner: build-ros
	$(BENCH) ros_support.bench_cell --spawns $(SPAWNS)

test-ros: build-ros
	. install/local_setup.sh && $(BIN)/pytest -m "ros and not gazebo"

# This also needs Gazebo Harmonic, gz_ros2_control and ros_gz_bridge, and Xvfb if there is no screen.
test-gazebo: build-ros
	. install/local_setup.sh && $(BIN)/pytest -m gazebo test/bringup/ros

lint: .venv/.installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

warm: .venv/.installed
	$(BIN)/sidestep warm

$(BIN)/python:
	$(PYTHON) -m venv .venv
	touch .venv/COLCON_IGNORE

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/.installed-test: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable ".[test]"
	touch $@ .venv/.installed
