"""For the process that is forked: the parts of a start that have nothing to do with a store."""

import gc
from importlib import import_module
from pathlib import Path

from benchmarks.harness import configuration
from fix_specs import Version
from fix_specs.standard import standard_dictionary
from gateway.config import parse_config
from gateway.control import app
from gateway.wire.parser import parser_for

for _module in (
    "gateway.server",
    "fwbsim.cli.card",
    "uvloop",
    "uvicorn.protocols.http.auto",
    "anyio._backends._asyncio",
):
    import_module(_module)
parser_for(standard_dictionary(Version.FIX44), False)
parse_config(configuration(), "warm.toml", Path())
_routes = app.bare_app()
_routes.openapi()
app.bare_app = lambda: _routes
gc.freeze()
