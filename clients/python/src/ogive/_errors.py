"""The errors that the client raises."""

import json
import re

from ogive._report import Problem

_QUOTED_CHARACTERS = 200
_HEADING = re.compile(r"<(?:title|h1)>([^<]*)", re.IGNORECASE)


class OgiveError(Exception):
    """A sort failed. The message names the cause and the remedy.

    `status` is the HTTP status and `code` the server's stable name for the problem. Each is None
    when the server gave none.
    """

    def __init__(self, detail: str, status: int | None = None, code: str | None = None) -> None:
        super().__init__(detail)
        self.status = status
        self.code = code


class RequestError(OgiveError, ValueError):
    """The options or the data were refused. Sending the same again will not help."""


class AuthenticationError(OgiveError):
    """The token is missing or wrong."""


class UnavailableError(OgiveError):
    """The server is busy or shutting down, and no retry was left or possible."""


class ServerError(OgiveError):
    """The job failed on the server: it was cancelled, or a worker, a disk or a store failed."""


class TransportError(OgiveError, ConnectionError):
    """The server could not be reached, or its result broke off."""


_BY_STATUS: dict[int, type[OgiveError]] = {
    401: AuthenticationError,
    408: TransportError,
    409: ServerError,
    503: UnavailableError,
}


def _error(detail: str, status: int, code: str | None = None) -> OgiveError:
    kind = _BY_STATUS.get(status, RequestError if 400 <= status < 500 else ServerError)
    return (RequestError if code == "destination_exists" else kind)(detail, status, code)


def error_from_problem(problem: Problem) -> OgiveError:
    return _error(problem["detail"], problem["status"], problem["code"])


def error_from_response(status: int, body: bytes) -> OgiveError:
    try:
        problem = json.loads(body)
        return _error(problem["detail"], status, problem["code"])
    except (ValueError, KeyError, TypeError):
        # Not Ogive's own answer: a proxy's, or another service's.
        text = body.decode(errors="replace").strip()
        if text.startswith("<"):
            heading = _HEADING.search(text)
            text = heading[1].strip() if heading else ""
        said = f": {text[:_QUOTED_CHARACTERS]!r}" if text else "."
        return _error(f"The server answered {status}{said}", status)


def invalid_option(detail: str) -> RequestError:
    return RequestError(detail, code="invalid_option")


def unsortable_column(name: object, reason: str) -> RequestError:
    return RequestError(f"The key {name!r} {reason}.", code="unsortable_column")
