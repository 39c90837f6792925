import signal

import pytest
from studies import Workbench

# A shell's background job ignores Ctrl-C, and the tests that send it would never end.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def study(tmp_path):
    bench = Workbench(tmp_path / "my study (é)")
    yield bench
    for process in bench.processes:
        with process:
            process.kill()
