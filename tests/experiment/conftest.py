import pytest

from peersim.experiment.cluster import ClusterOptions, ray_session


@pytest.fixture(scope="module")
def cluster():
    with ray_session(ClusterOptions(address="local", cpus=2)):
        yield
