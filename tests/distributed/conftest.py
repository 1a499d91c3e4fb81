import pytest

from gpucn.distributed import clients


@pytest.fixture(scope="package")
def cluster():
    """Two worker processes."""
    with clients.local(2) as client:
        yield client


@pytest.fixture
def client(cluster):
    with cluster.as_current():
        yield cluster
