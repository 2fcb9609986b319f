import pytest

from gateway.config.listing import read_rows
from gateway.instrument_files import InstrumentFileError


@pytest.fixture
def read(tmp_path):
    """Save text or bytes as `list.csv`, and read that."""

    def read(content):
        path = tmp_path / "list.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_rows(path)

    return read


@pytest.fixture
def refusal(read, tmp_path):
    def refusal(content):
        with pytest.raises(InstrumentFileError) as caught:
            read(content)
        return str(caught.value).replace(f"{tmp_path}/", "")

    return refusal
