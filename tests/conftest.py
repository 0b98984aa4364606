import signal

import pytest
from hypothesis import HealthCheck, settings

import mcx
from mcx._simd import dispatch

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, suppress_health_check=HealthCheck)
settings.load_profile("seeded")

# A shell's background job ignores Ctrl-C, and the runs that the tests interrupt would never end.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(params=dispatch.supported())
def simd(request):
    """Runs the test at each level that this machine has."""
    before = dispatch.level()
    dispatch.select(request.param)
    yield request.param
    dispatch.select(before)


@pytest.fixture(params=list(mcx.engines.ENGINES))
def engine(request):
    """Runs the test for each engine class."""
    return mcx.engines.ENGINES[request.param]
