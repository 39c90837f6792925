import pytest
from studies import Workbench


@pytest.fixture
def study(tmp_path):
    bench = Workbench(tmp_path / "my study (é)")
    yield bench
    for process in bench.processes:
        with process:
            process.kill()
