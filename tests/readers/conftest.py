import pytest


@pytest.fixture
def save(tmp_path):
    def write(text, encoding="utf-8", name="gauge.csv"):
        path = tmp_path / name
        path.write_bytes(text.encode(encoding) if isinstance(text, str) else text)
        return path

    return write
