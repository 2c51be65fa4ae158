"""Client for Ogive, the HTTP sorting sidecar."""

from ogive._client import Client
from ogive._errors import (
    AuthenticationError,
    OgiveError,
    RequestError,
    ServerError,
    TransportError,
    UnavailableError,
)
from ogive._jobs import Job
from ogive._report import Report

__all__ = [
    "AuthenticationError",
    "Client",
    "Job",
    "OgiveError",
    "Report",
    "RequestError",
    "ServerError",
    "TransportError",
    "UnavailableError",
]
