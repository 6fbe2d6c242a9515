"""Where a scheduler is, and why it may not be reached there."""

import re
import ssl
from typing import Any

from engine.base.errors import shortened
from engine.model.batch_settings import MACHINE

_ADDRESS = re.compile(r"((tcp|tls)://)?(\[[\da-fA-F:]+\]|[\w.-]+):\d{1,5}")
_ON_KEYS = (
    "Name the files of its keys in Dask's configuration, as ca-file, client.cert and client.key "
    "under distributed.comm.tls. In Python you can instead pass the cluster itself, as "
    "`scheduler=cluster`."
)


def address_of(scheduler: Any) -> str:
    """Of a cluster, of a client, or as it is given."""
    if hasattr(scheduler, "scheduler_address"):
        address = str(scheduler.scheduler_address)
    elif hasattr(scheduler, "scheduler_info"):
        address = getattr(scheduler.scheduler, "address", "(a closed client)")
    else:
        address = str(scheduler)
    if not _ADDRESS.fullmatch(address):
        reason = "write it as tls://HOST:PORT, or as HOST:PORT for a scheduler without TLS."
        raise MACHINE["scheduler"].refuse(address, reason)
    return address


def why_unreached(address: str, error: Exception) -> str:
    """From the error with which Dask failed to connect."""
    from distributed.comm.core import CommClosedError

    is_secured = address.startswith("tls://")
    if is_secured and isinstance(error, TypeError):
        return f"TLS needs the scheduler's keys, and none were given. {_ON_KEYS}"
    if isinstance(error, FileNotFoundError | PermissionError | ssl.SSLError):
        return f"the keys for TLS cannot be read ({shortened(error)}). {_ON_KEYS}"
    if is_secured and isinstance(error, CommClosedError):
        return f"the scheduler and this program do not accept each other's keys. {_ON_KEYS}"
    if not is_secured and isinstance(error, RuntimeError):
        return "Dask's configuration requires encryption, so write it as tls://HOST:PORT."
    if isinstance(error, CommClosedError):
        return (
            "the other side hung up at once. If it is a scheduler with TLS, write its address as "
            f"tls://HOST:PORT. {_ON_KEYS}"
        )
    return f"no Dask scheduler answers there{' with TLS' if is_secured else ''}."
