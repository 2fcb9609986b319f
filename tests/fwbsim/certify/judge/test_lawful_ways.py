"""Right clients pass, what they lack by design is left out, and one failure stays one."""

import asyncio

from fwbsim.certify.reference.blotter import Blotter
from fwbsim.certify.reference.client import ReferenceClient
from fwbsim.certify.reference.trader import Trader
from fwbsim.certify.scenarios.catalog import select
from fwbsim.certify.stage.scene import Patience
from tests.support.certification import cases, certify, certify_together, new_run, not_passed, own


def with_trader(trader):
    return type("Client", (ReferenceClient,), {"trader_type": trader})


def test_a_client_that_always_resets_is_left_out_of_recovery_and_of_nothing_else():
    chosen = cases("dropped-line", "quote-after-a-dropped-line", "orders-across-a-logon", "gap")
    assert not_passed(certify(chosen, reset_on_logon=True)) == {
        "dropped-line": "needs recovery; this client resets its numbers at every Logon"
    }


def test_a_capability_that_is_claimed_must_be_there():
    run = new_run(cases("dropped-line"))
    run.progress.selection = select(cases("dropped-line"), capabilities=["limit,recovery"])
    (results,) = certify_together([(run, ReferenceClient, {"reset_on_logon": True})])
    assert "what it missed is lost" in not_passed(results)["dropped-line"][0]


def test_a_client_that_resets_may_recover_by_a_mass_status():
    class Asking(ReferenceClient):
        def on_logon(self):
            self.trader.mass_status({})

    assert not_passed(certify(cases("dropped-line"), Asking, reset_on_logon=True)) == {}


def test_a_mass_cancel_before_the_logout_leaves_out_only_what_needed_the_orders():
    class Tidy(ReferenceClient):
        async def take(self, step):
            if step["action"] == "logout":
                self.trader.mass_cancel({})
            await super().take(step)

    results = certify(cases("logout-and-logon", "fill-while-logged-out", "cancel"), Tidy)
    assert [result.outcome for result in results.values()] == ["passed", "left_out", "passed"]


def test_open_orders_may_go_by_a_mass_cancel_for_each_side():
    class Sweeping(Trader):
        def cancel_open(self, arguments):
            for side in ("buy", "sell"):
                self.mass_cancel({"side": side})

    chosen = cases("unsolicited-cancel", "refused-cancel", "cancel")
    assert not_passed(certify(chosen, with_trader(Sweeping))) == {}


def test_single_cancels_for_a_mass_cancel_prove_no_mass_cancel():
    class OneByOne(Trader):
        def mass_cancel(self, arguments):
            self.cancel_open(arguments)

    results = certify(cases("mass-cancel", "mass-cancel-one-side"), with_trader(OneByOne))
    assert not_passed(results) == {
        "mass-cancel": "needs mass_cancel; this client cancels orders one by one",
        "mass-cancel-one-side": [
            "The client sent OrderCancelRequest (35=F), which no step asked for"
        ],
    }


def test_only_a_refusal_that_can_be_foreseen_may_be_spared():
    class Cautious(Trader):
        def buy(self, arguments):
            if arguments["quantity"] != 77:
                super().buy(arguments)

    text = """
        case halted
        venue phase halted
        client buy 77 @ 199 refused
        venue resume
        client buy 10 @ 199
        case by-surprise
        fault refuse
        client buy 77 @ 199 refused
    """
    run = new_run(own(text), patience=Patience(60, 1.5, 0.5))
    (results,) = certify_together([(run, with_trader(Cautious), {})])
    assert not_passed(results) == {"by-surprise": ["The client sent no NewOrderSingle (35=D)"]}


def test_a_subscription_that_the_client_makes_by_itself_outlives_the_case():
    statuses = []

    class Watching(ReferenceClient):
        def on_logon(self):
            self.send("e", {324: "own", 263: 1, 55: "SAP"})

        def on_message(self, message):
            statuses.extend([message[326]] if message.type == "f" else [])
            super().on_message(message)

    assert not_passed(certify(cases("cancel", "suspension", "replace"), Watching)) == {}
    assert statuses[statuses.index("2") + 1] == "17"


def test_an_order_that_the_client_has_lost_track_of_fails_one_case():
    class MissesOneCancel(Blotter):
        def on_report(self, report):
            if (report.get(11), report.get(150)) != ("R1", "4"):
                super().on_report(report)

    trader = type("Forgetful", (Trader,), {"blotter_type": MissesOneCancel})
    chosen = cases("unsolicited-cancel", "refused-order", "immediate-or-cancel")
    assert list(not_passed(certify(chosen, with_trader(trader)))) == ["unsolicited-cancel"]


def test_a_step_that_is_taken_too_late_does_not_reach_the_next_case():
    class Slow(ReferenceClient):
        async def take(self, step):
            await asyncio.sleep(1.5 if step["case"] == "limit-order" else 0)
            await super().take(step)

    run = new_run(cases("limit-order", "price-improvement"), patience=Patience(60, 1, 30))
    assert list(not_passed(certify_together([(run, Slow, {})])[0])) == ["limit-order"]


def test_a_client_that_is_stuck_in_a_gap_is_lifted_over_it():
    class Waiting(ReferenceClient):
        def request_resend(self, first):
            pass

    run = new_run(
        cases("gap", "limit-order", "partial-fill-then-replace"), patience=Patience(60, 60, 1)
    )
    assert list(not_passed(certify_together([(run, Waiting, {})])[0])) == ["gap"]


def test_what_the_venue_tolerates_is_a_warning_and_fails_under_strict():
    class Terse(ReferenceClient):
        def send(self, msg_type, fields=()):
            terse = [pair for pair in fields if pair[0] != 60] if msg_type == "D" else fields
            return super().send(msg_type, terse)

    runs = [(new_run(cases("limit-order"), strict=strict), Terse, {}) for strict in (False, True)]
    lenient, strict = (results["limit-order"] for results in certify_together(runs))
    assert (lenient.outcome, strict.outcome) == ("passed", "failed")
    assert [f.summary for f in lenient.findings if f.warning] == [
        f.summary for f in strict.failures
    ]
    assert "TransactTime (60)" in strict.failures[0].summary


def test_newer_steps_go_only_to_test_code_that_declares_them():
    chosen = cases("position", "two-books", "cancel")
    settings = [{}, {"strict": True}, {"declared": ["position"]}, {"guided": True}]
    runs = [new_run(chosen, **{"declared": []} | more) for more in settings]
    found = certify_together([(run, ReferenceClient, {}) for run in runs])
    position = {"position": "needs a declaration of position"}
    books = {"two-books": "needs --strict or a declaration of two_books"}
    assert list(map(not_passed, found)) == [position | books, position, books, position | books]
    assert {run.report.verdict for run in runs} == {"passed"}


def test_a_mass_status_for_one_orders_status_proves_no_status_request():
    class AsksForAll(Trader):
        def status(self, arguments):
            self.mass_status(arguments)

    (reason,) = not_passed(certify(cases("order-status"), with_trader(AsksForAll))).values()
    assert reason == "needs order_status; this client sends OrderMassStatusRequest (35=AF)"


def test_a_reject_over_which_stock_dictionaries_differ_is_no_fault():
    class Stock(ReferenceClient):
        def on_message(self, message):
            if message.type == "W" and 779 in message:
                self.send("3", {45: message.number, 371: 779, 372: "W", 373: 2})
            else:
                super().on_message(message)

    assert (
        not_passed(certify(cases("increments", "snapshot"), Stock, begin_string="FIXT.1.1")) == {}
    )
