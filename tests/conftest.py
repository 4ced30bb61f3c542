import contextlib
import gc
import os
import signal

import hypothesis
import pytest

import preloaded
from commands import Covey
from covey.hosts.bootstrap import Launcher
from covey.hosts.local import LocalHost
from covey_adapters.engines import kissat

# The bridge only works if it is loaded before PySAT, which test modules import.
with contextlib.suppress(kissat.Unavailable):
    kissat.library()

# A shell ignores Ctrl-C for a job in the background, and the tests' children would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

hypothesis.settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=[hypothesis.HealthCheck.too_slow],  # no test is timed
)
hypothesis.settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def state_folder(tmp_path_factory):
    os.environ["XDG_STATE_HOME"] = str(tmp_path_factory.mktemp("state"))


@pytest.fixture(scope="session", autouse=True)
def shared_imports():
    gc.freeze()  # Otherwise each collection would go through all the modules and all the tests.
    preloaded.fork_launchers()


@pytest.fixture
def covey(tmp_path):
    """The command line, in a folder of its own. No process or temporary file may be left."""
    runner = Covey(tmp_path)
    yield runner
    runner.assert_clean()


@pytest.fixture
async def host():
    with contextlib.closing(Launcher(preload=True)) as launcher:
        yield LocalHost(launcher)
