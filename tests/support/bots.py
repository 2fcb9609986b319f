"""What the tests of the bots share."""

import asyncio
from contextlib import AsyncExitStack, asynccontextmanager

MEMBERS = "SPONSOR1", "ISSUER1", "SPEC1", "FLOW1", "BROKER1"
INSTRUMENTS = {
    "SAP": 'reference_price = 200\ntick = "mifid_6"\ndesignated_sponsors = ["SPONSOR1"]',
    "MINI": 'reference_price = 50\nmodel = "mini_auction"\ndesignated_sponsors = ["SPONSOR1"]',
    "AUCT": 'reference_price = 40\nmodel = "auction"\ndesignated_sponsors = ["SPONSOR1"]',
    "CERT": 'reference_price = 25\nmodel = "market_maker"\nquote_provider = "ISSUER1"',
    "FUND": 'reference_price = 80\nmodel = "specialist"\nspecialist = "SPEC1"',
}


def venue_text(start="2016-03-18T09:05:00", defaults="", instruments=INSTRUMENTS):
    """An instrument of each model on the manual clock, and a session for each member."""
    parts = [f'[clock]\nmode = "manual"\nstart = {start}', f"[instrument_defaults]\n{defaults}"]
    parts += [f'[[members]]\nid = "{name}"' for name in MEMBERS]
    parts += [f'[[sessions]]\ncomp_id = "{name}"\nmember = "{name}"' for name in MEMBERS]
    parts += [
        f'[[instruments]]\nisin = "DE{symbol:0>10}"\nsymbol = "{symbol}"\n{keys}'
        for symbol, keys in instruments.items()
    ]
    return "\n".join(parts)


@asynccontextmanager
async def running(*bots):
    async with AsyncExitStack() as stack:
        for bot in bots:
            await stack.enter_async_context(bot)
        yield bots


async def settle(*bots):
    for bot in bots:
        await bot.settle()


async def until(condition):
    async with asyncio.timeout(60):
        while not condition():
            await asyncio.sleep(0.005)
