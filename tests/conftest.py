import os

import pytest
from hypothesis import HealthCheck, settings

os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
os.environ["JAVA_TOOL_OPTIONS"] = "-XX:TieredStopAtLevel=1"  # short-lived JVMs start sooner

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def spark():
    from hupnu_spark._engines.spark.connection.session import session_for

    with session_for(threads=2, conf={"spark.sql.shuffle.partitions": 4}) as session:
        pass
    return session
