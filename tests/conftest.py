from pathlib import Path

import pytest

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def pytest_collection_modifyitems(items):
    """Tests that start Ray take longest, so they go first and the quick ones even out the end."""
    items.sort(key=lambda item: item.path.parent.name != "experiment")


def public_data(name):
    folder = SHARED_DATA / name
    if not folder.is_dir():
        pytest.skip(f"needs the public data set in ../shared/data/{name}")
    return folder


@pytest.fixture(scope="session")
def spain():
    return public_data("spain")


@pytest.fixture(scope="session")
def star():
    return public_data("star")
