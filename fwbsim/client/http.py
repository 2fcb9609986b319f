"""Requests to any route, and their failures."""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from typing import Any, Self
from urllib.parse import quote

import httpx

DEFAULT_URL = "http://127.0.0.1:9880"


class ControlError(Exception):
    """The venue refused a request, or (with `status` 0) could not be reached."""

    def __init__(self, status: int, problem: Mapping[str, Any]) -> None:
        super().__init__(problem["detail"])
        self.status = status
        self.reason: str | None = problem.get("reason")
        self.rule: str | None = problem.get("rule")
        self.field: str | None = problem.get("field")
        self.value: str | None = problem.get("value")
        self.allowed: str | None = problem.get("allowed")


class HttpClient:
    def __init__(self, url: str | None = None, token: str | None = None, timeout: float = 60):
        """Left out, they come from FWBSIM_URL and FWBSIM_TOKEN."""
        self.url = url or os.environ.get("FWBSIM_URL") or DEFAULT_URL
        self.token = token or os.environ.get("FWBSIM_TOKEN", "")
        self.operator = os.environ.get("FWBSIM_OPERATOR") or None  # A name for the audit trail.
        self._http = httpx.Client(
            base_url=self.url,
            headers={b"authorization": f"Bearer {self.token}".strip().encode(errors="replace")},
            timeout=timeout,
            verify=self.url.lower().startswith("https"),  # Loading certificates takes a while.
            trust_env=False,  # A proxy would see the token, and could not reach loopback.
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def get(self, path: str, /, **query: object) -> Any:
        """Any route's JSON, or else its text. A value of None is left out."""
        return self.request("GET", path, query=query)

    def post(self, path: str, /, **body: object) -> Any:
        return self.request("POST", path, body=body)

    def delete(self, path: str, /, **query: object) -> Any:
        return self.request("DELETE", path, query=query)

    def request(
        self,
        method: str,
        path: str,
        *,
        query: Mapping[str, object] | None = None,
        body: Mapping[str, object] | None = None,
    ) -> Any:
        with self.stream(method, path, query=query, body=body) as response:
            response.read()
        is_json = response.headers.get("content-type", "").startswith("application/json")
        return response.json() if is_json else response.text

    @contextmanager
    def stream(
        self,
        method: str,
        path: str,
        *,
        query: Mapping[str, object] | None = None,
        body: Mapping[str, object] | None = None,
    ) -> Iterator[httpx.Response]:
        """The answer before its body is read, for exports and the event stream."""
        signature = {} if method == "GET" or "?" in path else {"operator": self.operator}
        params = _given({**signature, **(query or {})}) or None
        headers = {"content-type": "application/json"}
        content = None if body is None else json.dumps(_given(body), default=_as_text)
        try:
            with self._http.stream(
                method, path, params=params, content=content, headers=headers
            ) as response:
                if not response.is_success:
                    raise self._refusal(response)
                yield response
        except httpx.TransportError as error:
            raise ControlError(0, {"detail": f"no answer from {self.url}: {error}"}) from error

    def _refusal(self, response: httpx.Response) -> ControlError:
        try:
            return ControlError(response.status_code, json.loads(response.read()))
        except (ValueError, KeyError, TypeError):
            detail = f"{self.url} answered {response.status_code} {response.reason_phrase}"
            return ControlError(response.status_code, {"detail": detail})


def segment(name: object) -> str:
    """A name as one part of a path."""
    return quote(str(name), safe="")


def _given(values: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}


def _as_text(value: object) -> str:
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, date):
        return value.isoformat()
    raise TypeError(f"{value!r} cannot be sent as JSON")
