"""Every failure is answered with the same JSON object."""

import json
from collections.abc import Mapping
from typing import Any, Final

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException

from engine.basics.refusals import Reason, Refusal
from gateway.journal import StoreError
from gateway.validation import cause_of, is_secret, path_of

_LONGEST_VALUE: Final = 200
_STATUS: Final = {
    Reason.NOT_AUTHORISED: 403,
    Reason.NOT_LICENSED: 403,
    Reason.UNKNOWN_INSTRUMENT: 404,
    Reason.UNKNOWN_MEMBER: 404,
    Reason.UNKNOWN_ORDER: 404,
    Reason.UNKNOWN_TRADE: 404,
    Reason.TOO_LATE: 409,
    Reason.DUPLICATE_ID: 409,
    Reason.NOT_IN_THIS_PHASE: 409,
    Reason.RESTRICTION_NOT_IN_THIS_PHASE: 409,
    Reason.EXCHANGE_CLOSED: 409,
    Reason.NOT_IN_THIS_BOOK_SITUATION: 409,
    Reason.THROTTLED: 429,
}


class Problem(BaseModel):
    """Why a request was refused."""

    detail: str = Field(description="The whole refusal in one sentence")
    reason: str = Field(description="Its name, for programs")
    rule: str | None = Field(default=None, description="The exchange's rule, such as § 29(3)")
    field: str | None = Field(default=None, description="What in the request is at fault")
    value: str | None = Field(default=None, description="The value received")
    allowed: str | None = Field(default=None, description="What would be accepted")
    readings: list[str] | None = Field(default=None, description="Of an ambiguous value")


class ApiError(Exception):
    """A refusal that is not the engine's."""

    def __init__(
        self,
        status: int,
        reason: str,
        detail: str,
        headers: Mapping[str, str] | None = None,
        **about: str | None,
    ) -> None:
        super().__init__(detail)
        self.status = status
        self.headers = headers
        self.problem: dict[str, Any] = {"detail": detail, "reason": reason} | {
            key: about.get(key) or None for key in ("rule", "field", "value", "allowed")
        }

    @classmethod
    def about(
        cls, status: int, reason: str, field: str, value: object, allowed: str, rule: str = ""
    ) -> "ApiError":
        """In the words of an engine's refusal."""
        shown = None if value is None else str(value)[:_LONGEST_VALUE]
        detail = str(Refusal(Reason.INVALID_VALUE, rule, field, shown, allowed))
        return cls(status, reason, detail, rule=rule, field=field, value=shown, allowed=allowed)

    def response(self) -> Response:
        # ASCII, because a request may hold text that has no UTF-8 form.
        return Response(json.dumps(self.problem), self.status, self.headers, "application/json")


def as_api_error(error: Exception) -> ApiError:
    match error:
        case ApiError():
            return error
        case Refusal(reason=reason):
            status = _STATUS.get(reason, 422)
            return ApiError.about(
                status, reason, error.field, error.value, error.allowed, error.rule
            )
        case RequestValidationError():
            return _invalid(error.errors())
        case HTTPException():
            name = {404: "not_found", 405: "method_not_allowed"}.get(error.status_code)
            return ApiError(error.status_code, name or "bad_request", error.detail, error.headers)
    return ApiError(503, "store_failed", str(error))


def _invalid(errors: Any) -> ApiError:
    """A misspelt key also leaves one missing, and the misspelling says more."""
    error = next((e for e in errors if e["type"] == "extra_forbidden"), errors[0])
    if error["type"] == "json_invalid":
        return ApiError(400, "invalid_json", f"the body is not JSON: {error['ctx']['error']}")
    field, value = path_of(error["loc"][1:]) or "body", error.get("input")
    if error["type"] == "missing":
        return ApiError.about(422, Reason.MISSING_VALUE, field, None, "it is required")
    if is_secret(field):
        value = "***"
    elif not isinstance(value, str | int | float):
        value = "null" if value is None else "…"  # A nested value may hold a PIN.
    return ApiError.about(422, Reason.INVALID_VALUE, field, value, cause_of(error))


def answer_errors(app: FastAPI) -> None:
    async def answer(request: Request, error: Exception) -> Response:
        refusal = as_api_error(error)
        request.scope["refusal"] = refusal.problem["detail"]  # For the audit trail.
        return refusal.response()

    for kind in (ApiError, Refusal, RequestValidationError, HTTPException, StoreError):
        app.add_exception_handler(kind, answer)
