import random
import signal

import pytest
from studies import Workbench

from cuckoopt._optimizer import plan

# A shell's background job ignores Ctrl-C, and the tests that send it would never end.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def repeatable_seeds(request, monkeypatch):
    """A run that names no seed gets the same one whenever its test is run."""
    seeds = random.Random(request.node.originalname)
    monkeypatch.setattr(plan, "fresh_seed", lambda: seeds.getrandbits(48))


@pytest.fixture
def study(tmp_path):
    bench = Workbench(tmp_path / "my study (é)")
    yield bench
    for process in bench.processes:
        with process:
            process.kill()
