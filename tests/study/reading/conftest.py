import pytest

from cuckoopt._study.reading.reader import Reader, read_data
from cuckoopt._study.reading.rules import Rule


def _save(path, content):
    if content is not None:
        path.write_bytes(content.encode() if isinstance(content, str) else content)


@pytest.fixture
def read(tmp_path):
    """The output y of a file that holds `content`."""

    def read(content, *, lines=False, **rule):
        _save(tmp_path / "out", content)
        return Reader({"y": Rule("out", **rule)}, ("y",)).read(tmp_path, lines=lines)["y"]

    return read


@pytest.fixture
def measured(tmp_path):
    """The data y of a file that holds `content`, with None for a gap, and the warnings."""

    def measured(content, **rule):
        _save(tmp_path / "data", content)
        warnings = []
        value = read_data({"y": Rule("data", **rule)}, tmp_path, warnings.append)["y"]
        return [v if v == v else None for v in value] if isinstance(
            value, list
        ) else value, warnings

    return measured
