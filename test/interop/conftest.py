import pytest

pytest.register_assert_rewrite("folders", "oracle", "parquet_oracle", "servers")

from servers import Server  # noqa: E402

# They start first, so that the last files are short and no core waits for the other.
LONGEST = ["spark", "shapes", "text_properties", "orders", "spilling", "parquet_faults", "flights"]


def pytest_collection_modifyitems(items):
    places = {f"test_{name}": place for place, name in enumerate(LONGEST)}
    items.sort(key=lambda item: places.get(item.path.stem, len(places)))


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
def lists(tmp_path_factory):
    """Jobs may use every test's own folder."""
    return dict.fromkeys(["read", "write"], tmp_path_factory.getbasetemp())


@pytest.fixture(scope="session")
def server(launch_shared, lists):
    return launch_shared(**lists)


@pytest.fixture(scope="session")
def small_server(launch_shared, lists):
    """The least memory that a server takes, so that a few megabytes spill."""
    return launch_shared(memory="8MiB", **lists)
