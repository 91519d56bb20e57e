"""The program that sidestep/System starts."""

from sidestep_hardware.sidecar import BUNDLED, run

DRIVERS = BUNDLED | {"mujoco": "sidestep_bringup.ros.simulated_arm:SimulatedArm"}

if __name__ == "__main__":
    run(DRIVERS)
