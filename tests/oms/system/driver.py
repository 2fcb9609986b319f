"""The test code that a broker writes: it reads each step over HTTP, and hands it to the desk."""

import asyncio
import json
from urllib.parse import urlsplit

from tests.oms.system.desk import Desk, Refused
from tests.oms.system.engine import Engine


class Switches:
    def __init__(self, chosen):
        self.chosen = tuple(chosen)

    def __call__(self, name):
        return name in self.chosen


class Api:
    def __init__(self, reader, writer, host, token):
        self.reader, self.writer = reader, writer
        self.headers = f"Host: {host}\r\nAuthorization: Bearer {token}\r\n"

    async def call(self, path, body=None):
        content = json.dumps(body) if body else ""
        request = f"{'POST' if body else 'GET'} /api/certification{path} HTTP/1.1\r\n{self.headers}"
        request += f"Content-Type: application/json\r\nContent-Length: {len(content)}\r\n\r\n"
        self.writer.write((request + content).encode())
        head = (await self.reader.readuntil(b"\r\n\r\n")).lower()
        length = head.partition(b"content-length:")[2].partition(b"\r")[0]
        return json.loads(await self.reader.readexactly(int(length or 0)) or "null")


async def take_part(url, token, switches=(), speaks="4.4", interval=30):
    address, has = urlsplit(url), Switches(switches)
    api = Api(*await asyncio.open_connection(address.hostname, address.port), address.netloc, token)
    run = await api.call("")
    engine = Engine(has, speaks, run["comp_id"], run["venue_comp_id"], interval)
    desk, step, case = Desk(has, engine), {"id": 0, "action": "wait"}, None
    try:
        while step["action"] != "finished":
            step = await api.call(f"/step?after={step['id']}&wait=10&declares=all")
            if step["case"] not in (case, None):
                case = step["case"]
                desk.new_case()
            if step["action"] == "logon":
                reset = step["arguments"].get("reset", False)
                await engine.log_on(address.hostname, run["fix_port"], reset)
            elif not step["automatic"] and step["action"] not in ("wait", "finished"):
                await carry_out(desk, api, step)
    finally:
        engine.close()
        api.writer.close()


async def carry_out(desk, api, step):
    act = getattr(desk, f"do_{step['action']}")
    try:
        arguments = {name: desk.resolve(value) for name, value in step["arguments"].items()}
        await desk.vet(step["action"], arguments)
        act(arguments)
    except Refused:
        if not desk.has("no_orders_in_a_halt"):  # That one says nothing.
            await api.call("/decline", {"step": step["id"]})
    except (LookupError, ArithmeticError):
        pass  # It does not know the order or the value, so it can send nothing.
