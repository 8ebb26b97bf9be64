import os

import pytest
from hypothesis import HealthCheck, settings

from tests.support import stores

os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
os.environ["JAVA_TOOL_OPTIONS"] = "-XX:TieredStopAtLevel=1"  # short-lived JVMs start sooner

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="Leave out the tests that are marked slow.")


def pytest_collection_modifyitems(config, items):
    if config.getoption("quick"):
        config.hook.pytest_deselected(items=[item for item in items if item.get_closest_marker("slow")])
        items[:] = [item for item in items if not item.get_closest_marker("slow")]


@pytest.fixture(scope="session")
def spark():
    from hupnu_spark._engines.spark.connection.session import session_for

    with session_for(threads=2, conf={"spark.sql.shuffle.partitions": 4, **stores.s3a_settings()}) as session:
        pass
    return session


@pytest.fixture(scope="session")
def s3_server():
    with stores.served() as client:
        yield client


@pytest.fixture
def bucket(s3_server):
    return stores.Bucket(s3_server)
