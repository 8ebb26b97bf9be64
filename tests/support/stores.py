"""A real S3 server on loopback, for processes that can reach nothing else. `make test-all` sets that up."""

import os
import socket
import subprocess
import sys
from contextlib import contextmanager
from importlib import metadata
from pathlib import Path

import pytest

PORT = 9555
ENDPOINT = f"http://127.0.0.1:{PORT}"
JARS = sorted(Path(sys.prefix, "s3a").glob("*.jar"))
ENVIRONMENT = {
    "AWS_ENDPOINT_URL": ENDPOINT,
    "AWS_ACCESS_KEY_ID": "made-up",
    "AWS_SECRET_ACCESS_KEY": "made-up",
    "AWS_DEFAULT_REGION": "us-east-1",
    "AWS_EC2_METADATA_DISABLED": "true",
}

IS_SEALED = [name for _, name in socket.if_nameindex()] == ["lo"]
HAS_S3A = IS_SEALED and bool(JARS) and metadata.version("pyspark").startswith("3.5")
needs_s3a = pytest.mark.skipif(not HAS_S3A, reason="it takes Spark 3.5, whose Hadoop fits the jars, and make test-all")


def s3a_settings():
    if not HAS_S3A:
        return {}
    own = {
        "endpoint": ENDPOINT,
        "path.style.access": "true",
        "aws.credentials.provider": "org.apache.hadoop.fs.s3a.SimpleAWSCredentialsProvider",
        "access.key": "made-up",
        "secret.key": "made-up",
    }
    paths = {f"spark.{side}.extraClassPath": os.pathsep.join(map(str, JARS)) for side in ("driver", "executor")}
    return paths | {f"spark.hadoop.fs.s3a.{key}": value for key, value in own.items()}


@contextmanager
def served():
    if not IS_SEALED:
        pytest.skip("object stores are tested only where loopback is the whole network: use make test-all")
    import boto3

    from benchmarks.standalone import running, wait_for

    command = [sys.executable, "-m", "moto.server", "--host", "127.0.0.1", "--port", PORT]
    with pytest.MonkeyPatch.context() as patch, running(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL):
        for name, value in ENVIRONMENT.items():
            patch.setenv(name, value)
        wait_for(lambda: socket.create_connection(("127.0.0.1", PORT)).close() is None, "the S3 server")
        yield boto3.client("s3", endpoint_url=ENDPOINT)


class Bucket:
    """A new one, as another client sees it."""

    def __init__(self, client):
        self._client, self.name = client, f"bucket-{os.urandom(4).hex()}"
        self.s3, self.s3a = f"s3://{self.name}", f"s3a://{self.name}"
        client.create_bucket(Bucket=self.name)

    def put(self, key, content):
        self._client.put_object(Bucket=self.name, Key=key, Body=content)

    def get(self, key):
        return self._client.get_object(Bucket=self.name, Key=key)["Body"].read()

    def names(self, prefix=""):
        listed = self._client.list_objects_v2(Bucket=self.name, Prefix=prefix).get("Contents", [])
        return sorted(one["Key"] for one in listed if not one["Key"].endswith("/"))
