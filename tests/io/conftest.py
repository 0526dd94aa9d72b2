import pytest

import kuramoto_lab as kl


@pytest.fixture
def read_as(tmp_path):
    """Read text or bytes as a file of the given name."""

    def read_as(name, content, **options):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return kl.read_network(path, **options)

    return read_as
