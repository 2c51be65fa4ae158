"""Follows a job on a dataset, through the faults of whatever stands between us and the server."""

import json
import math
import time
import uuid
from collections.abc import Callable, Mapping
from contextlib import closing, suppress
from http.client import HTTPException
from typing import cast

from ogive._connection import Endpoint, backoff
from ogive._errors import (
    OgiveError,
    TransportError,
    error_from_problem,
    error_from_response,
    invalid_option,
)
from ogive._report import Report, log_warnings

# The server is asked to hold its answer for so long, or for less once a proxy has given up.
_LONGEST_HOLD_SECONDS = 30.0
_SHORTEST_HOLD_SECONDS = 0.125
# An answer that is so much later is taken for lost. A submission or a cancel may take ten seconds.
_LATE_SECONDS = 30.0
# The same for a wait whose own time is up.
_OVERTIME_SECONDS = 1.0
_PAUSE_SECONDS = 0.25
# For so long, no answer at all is taken for a passing fault.
_PATIENCE_SECONDS = 60.0
# What a proxy answers in the server's place.
_GATEWAY = (408, 502, 503, 504, 524)
_ENDED = ("done", "failed", "cancelled")
_KEY_CHARACTERS = 255


class _Request:
    """One request, which is safe to send again."""

    def __init__(
        self,
        method: str,
        path: str,
        body: bytes | None = None,
        headers: Mapping[str, str] | None = None,
    ) -> None:
        self._method, self._path, self._body, self._headers = method, path, body, headers or {}
        self.was_sent = False
        self.retry_after = 0

    def send(self, endpoint: Endpoint, token: str, seconds: float) -> Report:
        headers = {**self._headers, **({"Authorization": f"Bearer {token}"} if token else {})}
        with closing(endpoint.connection(seconds)) as connection:
            try:
                connection.connect()
            except OSError as error:
                raise endpoint.unreachable(error) from error
            self.was_sent = True
            try:
                # A server that refuses early stops reading, and its answer says why.
                with suppress(BrokenPipeError, ConnectionResetError):
                    target = endpoint.base_path + self._path
                    connection.request(self._method, target, self._body, headers)
                with connection.getresponse() as response:
                    answer = response.read()
                if response.status < 300 and response.headers.get_content_subtype() == "json":
                    return cast(Report, json.loads(answer))
            except (OSError, HTTPException, json.JSONDecodeError) as error:
                raise endpoint.lost(error) from error
        pause = response.headers.get("Retry-After", "")
        self.retry_after = int(pause) if pause.isdecimal() else 0
        raise error_from_response(response.status, answer)


def _may_pass(error: OgiveError) -> bool:
    return isinstance(error, TransportError) or (error.code is None and error.status in _GATEWAY)


def _patience() -> Callable[[], bool]:
    """Each call tells of one more failure in a row, and learns whether to go on."""
    first: float | None = None

    def lasts() -> bool:
        nonlocal first
        if first is None:
            first = time.monotonic()
        return time.monotonic() - first < _PATIENCE_SECONDS

    return lasts


def _persistently(request: _Request, endpoint: Endpoint, token: str, retries: int) -> Report:
    """`retries` count for a server that is busy or was never reached, as they do in a sort."""
    patience, refusals = _patience(), 0
    while True:
        try:
            return request.send(endpoint, token, _LATE_SECONDS)
        except OgiveError as error:
            if _may_pass(error) and request.was_sent:
                if not patience():
                    raise
                pause = _PAUSE_SECONDS
            elif refusals < retries and (error.status == 503 or not request.was_sent):
                pause = backoff(refusals, request.retry_after)
                refusals += 1
            else:
                raise
        time.sleep(pause)


class Job:
    """A job that runs on a server, whether or not anyone waits for it. `Client.submit` gives one.

    One thread may cancel it while another waits.
    """

    def __init__(self, endpoint: Endpoint, token: str, job_id: str) -> None:
        self._endpoint, self._token, self._id = endpoint, token, job_id
        self._final: Report | None = None

    def __repr__(self) -> str:
        return f"<ogive.Job {self._id}>"

    @property
    def id(self) -> str:
        """Its name in the server's log, and in `/v1/jobs/{id}`."""
        return self._id

    def wait(self, timeout: float | None = None) -> Report:
        """Returns the report once the result is in place. Warnings go to the logger `ogive`.

        It rides out a proxy's timeouts and broken connections, for a minute with no answer.

        Args:
            timeout: The most seconds to wait. The job goes on after that, and after an interrupt.

        Raises:
            OgiveError: The job failed or was cancelled. With the code `job_not_found`, the server
                has restarted and forgotten it. After a `TransportError` it may still be running.
            TimeoutError: The job did not end in time. You may wait for it again.
        """
        if self._final is None:
            self._final = self._follow(math.inf if timeout is None else timeout)
            log_warnings(self._final)
        if "error" in self._final:
            raise error_from_problem(self._final["error"])
        return self._final

    def cancel(self) -> Report:
        """Cancels the job, unless it has ended, and returns its report with the `state`."""
        request = _Request("DELETE", f"/v1/jobs/{self._id}")
        # The server has been reached before, so it is worth waiting for.
        request.was_sent = True
        return self._final or _persistently(request, self._endpoint, self._token, retries=0)

    def _follow(self, timeout: float) -> Report:
        deadline = time.monotonic() + timeout
        hold = min(_LONGEST_HOLD_SECONDS, (self._endpoint.timeout or math.inf) / 2)
        patience = _patience()
        while True:
            start, fault = time.monotonic(), None
            left = max(0.0, deadline - start)
            request = _Request("GET", f"/v1/jobs/{self._id}?wait={min(hold, left):.3f}")
            try:
                seconds = min(hold + _LATE_SECONDS, left + _OVERTIME_SECONDS)
                report = request.send(self._endpoint, self._token, seconds)
                if report["state"] in _ENDED:
                    return report
                patience = _patience()
            except OgiveError as error:
                if not (_may_pass(error) and patience()):
                    raise
                fault = error
                # A proxy that has given up will do so again, unless the answer comes sooner.
                hold = min(hold, max(_SHORTEST_HOLD_SECONDS, (time.monotonic() - start) / 2))
                time.sleep(max(0.0, min(_PAUSE_SECONDS, deadline - time.monotonic())))
            if time.monotonic() >= deadline:
                raise TimeoutError(
                    f"Job {self._id} was not seen to end within {timeout:g} s. "
                    "Wait for it again, or cancel it."
                ) from fault


def submit_job(endpoint: Endpoint, token: str, retries: int, body: bytes, key: str | None) -> Job:
    """The key makes it safe to send the request again when its answer is lost."""
    key = str(uuid.uuid4()) if key is None else key
    if not (key.strip() and len(key) <= _KEY_CHARACTERS and key.isascii() and key.isprintable()):
        raise invalid_option(
            f"idempotency_key must be 1 to {_KEY_CHARACTERS} printable ASCII characters."
        )
    headers = {"Content-Type": "application/json", "Idempotency-Key": key}
    report = _persistently(_Request("POST", "/v1/jobs", body, headers), endpoint, token, retries)
    return Job(endpoint, token, report["id"])
