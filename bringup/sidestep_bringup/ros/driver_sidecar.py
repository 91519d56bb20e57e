"""The program that sidestep/System starts."""

from sidestep_hardware.sidecar.host import run
from sidestep_hardware.sidecar.settings import BUNDLED

DRIVERS = BUNDLED | {"mujoco": "sidestep_bringup.ros.simulated_arm:SimulatedArm"}

if __name__ == "__main__":
    run(DRIVERS)
