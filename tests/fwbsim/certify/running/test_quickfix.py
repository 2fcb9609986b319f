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
        self.resets = "ResetOnLogon" in options["settings"]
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
            self._session.setResetOnLogon(step["arguments"].get("reset", self.resets))
            self._session.logon()
        elif not step["automatic"]:
            self._session.setResetOnLogon(self.resets)
            self.trader.on_step(step)


async def lead(shared, run, **settings):
    async with run:
        door = run.server.fix_port, run.identity.comp_id, stock_dictionaries(shared, "FIX.4.4")
        client = QuickFixCandidate(*door, settings=settings)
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

    def part(cases, heartbeat):
        run = new_run(cases, config=tmp_path / "venue.toml", strict=True)
        return lead(shared, run, HeartBtInt=heartbeat)

    async def main():
        """QuickFIX logs on and out by a timer, so the session cases run side by side."""
        idle = [case for case in chosen if case.id in ("heartbeat", "silent-venue")]
        others = [case for case in chosen if case not in idle]
        parts = [part(idle, 3), *(part(others[start::3], 30) for start in range(3))]
        return {name: r for part in await asyncio.gather(*parts) for name, r in part.items()}

    results = asyncio.run(main())
    assert not_passed(results) == {}
    assert len(results) == len(chosen) > 40
    assert any("|44=12.512|" in line.text for line in results["fine-prices"].transcript)


def test_quickfix_may_reset_at_every_logon_as_the_settings_of_init_have_it(shared):
    chosen = [every_case()[name] for name in ("dropped-line", "orders-across-a-logon", "resend")]
    results = asyncio.run(lead(shared, new_run(chosen, strict=True), ResetOnLogon="Y"))
    assert not_passed(results) == {
        "dropped-line": "needs recovery; this client resets its numbers at every Logon"
    }
