import pytest


@pytest.fixture(params=["muscl", "upwind", "diffusive"])
def scheme(request):
    return request.param
