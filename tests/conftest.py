import pytest
from support.kinds import KINDS

from levysketch import _core


def pytest_report_header():
    checks = "on" if getattr(_core, "DEBUG_ASSERTIONS", False) else "off"
    return f"levysketch: debug assertions are {checks}"


def pytest_collection_modifyitems(items):
    """Starts with the clusters, whose long files would otherwise keep one worker busy alone."""
    items.sort(key=lambda item: item.get_closest_marker("cluster") is None)


@pytest.fixture
def tune():
    """Switches fast paths for one test."""
    yield _core.tune
    _core.tune()


@pytest.fixture(params=KINDS, ids=str)
def kind(request):
    """Each of the four sketches, without and with replacement."""
    return request.param
