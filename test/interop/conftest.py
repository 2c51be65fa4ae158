import pytest

pytest.register_assert_rewrite("oracle", "parquet_oracle", "servers")

from servers import Server  # noqa: E402


def launcher(tmp_path_factory):
    started = []

    def launch(**flags):
        started.append(Server(tmp_path_factory.mktemp("ogive"), **flags))
        return started[-1]

    yield launch
    for server in started:
        server.kill()


launch = pytest.fixture(launcher, name="launch")
launch_shared = pytest.fixture(launcher, name="launch_shared", scope="session")


@pytest.fixture(scope="session")
def server(launch_shared):
    return launch_shared()


@pytest.fixture(scope="session")
def small_server(launch_shared):
    """The least memory that a server takes, so that a few megabytes spill."""
    return launch_shared(memory="8MiB")
