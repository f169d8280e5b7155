import pytest

from tests.school.requests.builders import Files


@pytest.fixture
def files(tmp_path):
    return Files(tmp_path)
