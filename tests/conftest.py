import pytest
from support.kinds import KINDS

from levysketch import _core


@pytest.fixture
def tune():
    """Switches fast paths for one test."""
    yield _core.tune
    _core.tune()


@pytest.fixture(params=KINDS, ids=str)
def kind(request):
    """Each of the four sketches, without and with replacement."""
    return request.param
