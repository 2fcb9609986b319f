"""Real QuickFIX, with its stock dictionary and default validation, does the session's duties."""

import asyncio
import queue

from fwbsim.bots import Message
from fwbsim.certify.reference.trader import Trader
from fwbsim.certify.scenarios.catalog import select
from tests.support.certification import every_case, new_run, not_passed, steps
from tests.support.quickfix_client import QuickFixClient, stock_dictionaries


class QuickFixCandidate(QuickFixClient):
    def __init__(self, port, sender, dictionaries, **options):
        super().__init__(port, sender, "FIX.4.4", dictionaries, **options)
        self.trader = Trader(lambda kind, pairs: self.post(kind, Message(pairs).pairs), "standard")

    def take_step(self, step):
        try:
            while True:
                self.trader.on_message(Message(self._application.inbox.get_nowait().pairs))
        except queue.Empty:
            pass
        if step["action"] == "logout":
            self._session.logout()
        elif step["action"] == "logon":
            self._application.offline.wait(1)
            self._session.setResetOnLogon(step["arguments"].get("reset", False))
            self._session.logon()
        elif not step["automatic"]:
            self._session.setResetOnLogon(False)
            self.trader.on_step(step)


VENUE = """
members = [{ id = "ACME" }]
sessions = [{ comp_id = "ACME1", member = "ACME" }]
instruments = [
    { isin = "DE0008232125", symbol = "LHA", reference_price = 12.50, tick = 0.002 },
    { isin = "DE0007164600", symbol = "SAP", reference_price = 171.3, tick = 0.02 },
]
"""


def test_quickfix_passes_the_session_and_basic_order_profiles_on_its_own_venue(shared, tmp_path):
    (tmp_path / "venue.toml").write_text(VENUE)
    chosen = select(list(every_case().values()), profiles=["session", "basic-orders"]).cases

    async def lead(cases, heartbeat):
        async with new_run(cases, config=tmp_path / "venue.toml", strict=True) as run:
            dictionaries = stock_dictionaries(shared, "FIX.4.4")
            settings = {"HeartBtInt": heartbeat}
            client = QuickFixCandidate(
                run.server.fix_port, "ACME1", dictionaries, settings=settings
            )
            await asyncio.to_thread(client.__enter__)
            running = asyncio.create_task(run.runner.run())
            try:
                async for step in steps(run):
                    await asyncio.to_thread(client.take_step, step)
            finally:
                run.progress.stop("the test's client has ended")
                await running
                await asyncio.to_thread(client.__exit__, None)
            return run.progress.results

    async def main():
        """QuickFIX logs on and out by a timer, so the session cases run side by side."""
        idle = [case for case in chosen if case.id in ("heartbeat", "silent-venue")]
        others = [case for case in chosen if case not in idle]
        parts = [lead(idle, 3), *(lead(others[start::3], 30) for start in range(3))]
        return {name: r for part in await asyncio.gather(*parts) for name, r in part.items()}

    results = asyncio.run(main())
    assert not_passed(results) == {}
    assert len(results) == len(chosen) > 40
    assert any("|44=12.512|" in line.text for line in results["fine-prices"].transcript)
