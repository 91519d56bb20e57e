import pytest

from sidestep_description import load_robot, loading
from sidestep_description.geometry import spheres

REAL = ("ur10e", "ur5e", "xarm7", "med7", "kr150r3100_2")


@pytest.fixture
def without_geometry(monkeypatch):
    """Skips the sphere fit, for tests of joints and frames alone."""
    monkeypatch.setattr(loading, "with_geometry", lambda robot, urdf, folder: robot)


@pytest.fixture
def without_fit(tmp_path, monkeypatch):
    """Reads the meshes, but skips the sphere fit, and keeps that out of the real cache."""
    monkeypatch.setenv("SIDESTEP_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(spheres, "fit_spheres", lambda robot: robot.control_points)


@pytest.fixture(scope="session")
def real_urdf(data):
    return lambda name: next(data.glob(f"robots/*/urdf/{name}.urdf"))


@pytest.fixture(params=REAL)
def real_arm(request, real_urdf):
    return load_robot(real_urdf(request.param))
