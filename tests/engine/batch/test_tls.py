"""A real scheduler on loopback that takes only those who have its keys."""

import json
import os
import shutil
import subprocess

import dask
import distributed
import pytest

from engine import RunError, run
from tests.support import as_dicts
from tests.support.processes import PATIENCE, start

pytestmark = pytest.mark.skipif(not shutil.which("openssl"), reason="openssl makes the keys")

SMALL = {"epsilon": 0.2, "agents": 100, "time": 10, "seed": 1}


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    """Each of these files holds a key and its certificate."""
    files = {name: str(tmp_path_factory.mktemp("tls") / name) for name in ("ours", "other")}
    for file in files.values():
        command = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=dask"]
        subprocess.run([*command, "-keyout", file, "-out", file], check=True, capture_output=True)
    return files


@pytest.fixture(scope="module")
def cluster(keys):
    ours = keys["ours"]
    security = distributed.Security(
        tls_ca_file=ours, tls_client_cert=ours, tls_scheduler_cert=ours, tls_worker_cert=ours
    )
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        memory_limit=0,
        host="127.0.0.1",
        protocol="tls://",
        security=security,
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
    ) as made:
        yield made


def configured(authority, own):
    prefix = "distributed.comm.tls"
    return dask.config.set({f"{prefix}.ca-file": authority, f"{prefix}.client.cert": own})


def test_the_keys_come_from_a_cluster_a_client_or_dasks_configuration(cluster, keys):
    expected = as_dicts(run(**SMALL))
    assert as_dicts(run(**SMALL, scheduler=cluster, out="out.npz")) == expected
    with distributed.Client(cluster, set_as_default=False) as client:
        assert as_dicts(run(**SMALL, scheduler=client)) == expected
        assert client.status == "running"
    with configured(keys["ours"], keys["ours"]):
        assert as_dicts(run(**SMALL, scheduler=cluster.scheduler_address)) == expected


@pytest.mark.parametrize(
    ("scheme", "authority", "own", "message"),
    [
        ("tls://", None, None, "none were given.*scheduler=cluster"),
        ("tls://", "other", "other", "do not accept each other's keys"),
        ("tls://", "ours", "other", "do not accept each other's keys"),
        ("tls://", "ours", "absent.pem", "cannot be read"),
        ("", None, None, "write its address as tls://"),
    ],
)
def test_nobody_gets_in_without_the_keys(cluster, keys, scheme, authority, own, message):
    address = cluster.scheduler_address.replace("tls://", scheme)
    with (
        configured(keys.get(authority), keys.get(own, own)),
        pytest.raises(RunError, match=message),
    ):
        run(**SMALL, scheduler=address)


@pytest.mark.exhaustive
def test_the_command_takes_the_keys_from_the_environment(cluster, keys, monkeypatch):
    for name in ("CA_FILE", "CLIENT__CERT"):
        monkeypatch.setitem(os.environ, f"DASK_DISTRIBUTED__COMM__TLS__{name}", keys["ours"])
    options = [f"--{name}={value}" for name, value in SMALL.items()]
    batch = start("run", *options, "--json", "--scheduler", cluster.scheduler_address)
    output, errors = batch.communicate(timeout=PATIENCE)
    assert batch.returncode == 0, errors
    assert [json.loads(output)] == as_dicts(run(**SMALL))
