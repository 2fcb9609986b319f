"""The HTTP application, put together from the modules in `routes`."""

from collections.abc import Sequence
from importlib import import_module
from inspect import isasyncgenfunction, iscoroutinefunction
from pkgutil import walk_packages
from typing import Any

from fastapi import APIRouter, FastAPI
from fastapi.routing import APIRoute
from starlette.routing import BaseRoute

from gateway.control import routes
from gateway.control.control import Control
from gateway.control.errors import Problem, answer_errors
from gateway.control.guard import HEALTH, Guard

_DESCRIPTION = "Prices are decimal strings. A time without a zone is Frankfurt time."
_REFUSED = {
    "description": "Refused",
    "content": {"application/json": {"schema": {"$ref": "#/components/schemas/Problem"}}},
}


class _Api(FastAPI):
    def openapi(self) -> dict[str, Any]:
        """Add what the guard and the error handlers do, which FastAPI cannot see."""
        if self.openapi_schema:
            return self.openapi_schema
        document = super().openapi()
        components = document["components"]
        components["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        for unused in ("HTTPValidationError", "ValidationError"):
            components["schemas"].pop(unused, None)
        components["schemas"]["Problem"] = Problem.model_json_schema()
        for path, operations in document["paths"].items():
            for operation in operations.values():
                operation["security"] = [] if path == HEALTH else [{"token": []}]
                operation["responses"].pop("422", None)
                operation["responses"] |= {"4XX": _REFUSED, "503": _REFUSED}
        return document


def bare_app() -> FastAPI:
    """The routes without a venue behind them: enough for the OpenAPI document."""
    app = _Api(
        title="fwbsim control API",
        version="1",
        description=_DESCRIPTION,
        docs_url=None,  # FastAPI's pages load their scripts from a CDN.
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
    )
    found = [route for m in route_modules() if hasattr(m, "router") for route in m.router.routes]
    _mount(app, APIRouter(routes=sorted(found, key=_ends_in_any_name)))
    return app


def create_app(control: Control, routers: Sequence[APIRouter] = ()) -> FastAPI:
    """`routers` are further ones, each with the prefix `/api`."""
    app = bare_app()
    for router in routers:
        _mount(app, router)
    app.state.control = control
    answer_errors(app)
    app.add_middleware(Guard, control=control)
    for module in route_modules():
        if attach := getattr(module, "attach", None):
            attach(app, control)
    return app


def _ends_in_any_name(route: BaseRoute) -> bool:
    """Such a route comes last, or it would swallow the longer paths that begin like it."""
    return isinstance(route, APIRoute) and route.path.endswith(":path}")


def route_modules() -> list[Any]:
    found = walk_packages(routes.__path__, f"{routes.__name__}.")
    return [import_module(name) for name in sorted(module.name for module in found)]


def _mount(app: FastAPI, router: APIRouter) -> None:
    for route in router.routes:
        if isinstance(route, APIRoute) and not (
            iscoroutinefunction(route.endpoint) or isasyncgenfunction(route.endpoint)
        ):
            raise TypeError(f"the route {route.name} must be async, or it would run in a thread")
    app.include_router(router)
