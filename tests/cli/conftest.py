import pytest
from tenants import shared_dump


@pytest.fixture(scope="session")
def tenants(tmp_path_factory):
    return shared_dump(tmp_path_factory, "--previews")


@pytest.fixture(scope="session")
def tenants_without_keys(tmp_path_factory):
    return shared_dump(tmp_path_factory)
