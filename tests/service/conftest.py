import pytest
from service.servers import Server


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """One server for the tests that do it no harm. They give their studies names of their own."""
    with Server(tmp_path_factory.mktemp("server"), "--upload-limit", "1", "--allow-host", "plant.test") as started:
        yield started
        assert "Traceback" not in started.log.read_text()
