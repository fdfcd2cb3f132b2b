import pytest

from support import WITH_GIL


@pytest.fixture(params=WITH_GIL)
def version(request):
    return request.param
