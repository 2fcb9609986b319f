"""Every spelling that the venue takes passes, and each wrong value is named."""

from datetime import datetime

import pytest

from fwbsim.certify.reference.client import ReferenceClient
from fwbsim.certify.stage.record import MAX_MESSAGES
from tests.support.certification import (
    cases,
    certify,
    certify_together,
    new_run,
    not_passed,
    own,
)
from tests.support.fixclient import pairs_of

BUY = "D 11=a|55=SAP|54=1|38=100"
LIMIT = f"{BUY}|40=2|44=199"
QUOTE = "132=199|133=201|134=10|135=20"
NAMED = "client buy 100 @ 199 as A; client"

SPELLINGS = [
    ("client buy 100 @ 199", "D 11=a|48=DE0007164600|22=4|54=1|38=100.00|40=2|44=0199.0|59=0"),
    ("client buy 100 @ 199", "D 11=a|55=DE0007164600|15=EUR|54=1|38=100|40=2|44=199.|528=P|18=Q"),
    ("client buy 100 @ 199 capacity=proprietary", f"{LIMIT}|528=G"),
    ("client buy 100 @ 199 capacity=proprietary", f"{LIMIT}|47=P"),
    ("client buy 100 @ 199 capacity=proprietary", f"{LIMIT}|1815=5"),
    ("client buy 100 @ 199 capacity=customer customer=K1", f"{LIMIT}|109=K1"),
    ("client buy 100 @ 199 customer=K1", f"{LIMIT}|453=1|448=K1|447=D|452=3"),
    ("client buy 100 @ 199 persistent=yes", LIMIT),
    ("client buy 100 @ 199 days=3", f"{LIMIT}|59=6|126=20260305-16:30:00"),
    ("client buy 100 @ 199 restriction=opening_auction_only", f"{LIMIT}|59=2"),
    ("client buy 100 @ 199 restriction=closing_auction_only", f"{LIMIT}|59=7"),
    ("client buy 100 @ 199 restriction=auction_only", f"{LIMIT}|625=8"),
    ("client buy 100 @ 199 peak=10", f"{LIMIT}|1138=10"),
    ("client buy 100 @ 199 type=hidden", f"{LIMIT}|1138=0"),
    ("client buy 100 @ 199 type=hidden", f"{LIMIT}|1084=4"),
    ("client buy 100 @ 199 book=midpoint", f"{BUY}|40=P|18=M|44=199"),
    ("client buy 100 @ market trail=2", f"{BUY}|40=3|18=a|211=2|99=202"),
    (
        "client buy 100 @ market reference=SIE direction=up level=201",
        f"{BUY}|40=1|1100=4|1104=DE0007236101|1102=201|1109=U",
    ),
    (f"{NAMED} status A", f"{LIMIT}; H 11=a|55=SAP|54=1"),
    (f"{NAMED} cancel A", f"{LIMIT}; F 11=b|37=<order>|55=SAP|54=1"),
    ("client quote 10 @ 199 / 20 @ 201", f"i 117=q|296=1|302=1|295=1|299=e|55=SAP|{QUOTE}"),
    ("client security_list", "c 320=s|321=3"),
    ("client buy 100 @ 199", f"e 324=s|55=SIE|263=0 & {LIMIT}"),
]

MISTAKES = [
    ("client sell 100 @ 199", LIMIT, "Side (54) is buy, and should be sell"),
    (
        "client buy 100 @ 199 instrument=SIE",
        LIMIT,
        "Instrument (55 or 48) is SAP, and should be SIE",
    ),
    ("client buy 100 @ 199", LIMIT.replace("SAP", "SAP.DE"), "The venue refused the NewOrder"),
    ("client buy 100 @ 199.5", LIMIT, "Price (44) is 199, and should be 199.5"),
    ("client buy 100 @ market", LIMIT, "is limit (40=2), and should be market (40=1)"),
    ("client buy 100 @ 199 condition=ioc", f"{LIMIT}|59=4", "should be immediate or cancel (59=3)"),
    ("client buy 100 @ 199", f"{LIMIT}|59=1", "validity is good till cancelled (59=1)"),
    ("client buy 100 @ 199 restriction=auction_only", LIMIT, "trading restriction is missing"),
    ("client buy 100 @ 199 capacity=proprietary", LIMIT, "The capacity is customer"),
    ("client buy 100 @ 199 persistent=no", LIMIT, "Persistent (18=H or Q) is yes"),
    ("client buy 100 @ 199 book=block", LIMIT, "should be block (100=BLOCK)"),
    ("client buy 100 @ 199 self_match_id=7", LIMIT, "self-match ID (28744) is missing"),
    ("client buy 100 @ market stop=202", f"{BUY}|40=3|99=201", "StopPx (99) is 201"),
    ("client buy 100 @ market trail_percent=2", f"{BUY}|40=P|18=a|211=2", "distance (211 with"),
    ("client buy 100 @ 199 refused", LIMIT, "took the NewOrderSingle (35=D), where the case"),
    ("fault refuse; client buy 90 @ 199 refused", LIMIT, "OrderQty (38) is 100, and should be 90"),
    (f"{NAMED} status A", f"{LIMIT}; H 11=x|55=SAP|54=1", "OrderID 37) is another"),
    (f"{NAMED} cancel A", f"{LIMIT}; F 11=b|37=999999|55=SAP|54=1", "OrderID (37) is 999999"),
    ("client mass_cancel instrument=SAP", "q 11=a|530=7", "is all, and should be SAP"),
    ("client mass_status", "AF 584=a|585=1|55=SAP", "MassStatusReqType (585) is 1"),
    ("client security_status", "e 324=s|55=SIE|263=0", "is SIE, and should be SAP"),
    (
        "client subscribe trades",
        "V 262=m|263=1|264=0|265=1|267=2|269=0|269=1|146=1|55=SAP",
        "MDEntryType (269) is 0 1, and should be 0 1 2",
    ),
    ("client quote 10 @ 199 / 20 @ 201 kind=matching", f"S 117=q|55=SAP|{QUOTE}", "537=101"),
    ("client request_quote quantity=5", "R 131=r|146=1|55=SAP", "OrderQty (38) is missing"),
    ("client freeze instrument=MYSPEC", "U27 55=MYSPEC|864=1|865=112", "should be 111 (freeze)"),
    (
        "client best_execution improvement=0.01 size=10 reserve=50",
        f"S 117=q|55=SAP|{QUOTE}",
        "The bid's improvement (28751) is missing",
    ),
    ("client buy 100 @ 199 as A; expect A.filled=5", LIMIT, "does not stand as expected in A.fil"),
    ("venue uncross; client buy 100 @ 199", LIMIT, "The case cannot be played as written"),
    ("client buy 100 @ market.bid", LIMIT, "there is no market.bid here"),
]


def judged(rows, **settings):
    """Each row is a case and what the client sends: `;` parts steps, `&` messages of one step."""
    text = "".join(f"case c{n}\n{row[0]}\n".replace(";", "\n") for n, row in enumerate(rows))
    answers = {f"c{number}": row[1].split("; ") for number, row in enumerate(rows)}

    class Scripted(ReferenceClient):
        order_id = ""

        def on_message(self, message):
            self.order_id = message.get(37)

        async def take(self, step):
            if step["action"] == "logon":
                return await super().take(step)
            for message in answers[step["case"]].pop(0).split(" & "):
                msg_type, fields = message.replace("<order>", self.order_id).split(" ")
                self.send(msg_type, pairs_of(fields))
            return None

    run = new_run(own(text), start=datetime(2026, 3, 2, 9, 5))
    return certify_together([(run, Scripted, settings)])[0]


@pytest.mark.parametrize("begin_string", ["FIX.4.2", "FIX.4.4", "FIXT.1.1"])
def test_every_way_of_saying_a_thing_passes(begin_string):
    assert not_passed(judged(SPELLINGS, begin_string=begin_string)) == {}


def test_each_mistake_is_named():
    results = judged(MISTAKES).values()
    found = [result.findings[0].summary if result.findings else "passed" for result in results]
    assert [(r[2], got) for r, got in zip(MISTAKES, found, strict=True) if r[2] not in got] == []


def test_ids_go_on_from_case_to_case_and_each_case_starts_clean():
    """A client drops an ExecID that it has seen, and must hear that its old orders are gone."""
    reports = []

    class Noting(ReferenceClient):
        def on_message(self, message):
            reports.append(message)
            super().on_message(message)

    text = """
        case one
        client buy 10 @ 199
        other trade 10 @ 201
        venue phase closing_call
        case two
        client buy 10 @ 198
        expect market.bid=198 market.phase=continuous
    """
    assert not_passed(certify(own(text), Noting)) == {}
    assert [(report[37], report[150]) for report in reports[:3]] == [
        ("1", "0"),
        ("1", "4"),
        ("4", "0"),
    ]
    assert len({report[17] for report in reports}) == len(reports)


def test_next_expected_msg_seq_num_serves_for_a_resend_request():
    class Expecting(ReferenceClient):
        def send(self, msg_type, fields=()):
            assert msg_type != "2"
            return super().send(
                msg_type, fields | {789: self.next_in} if msg_type == "A" else fields
            )

        def request_resend(self, first):
            pass

    assert not_passed(certify(cases("dropped-line"), Expecting)) == {}


def test_a_client_may_fill_the_gap_over_its_orders():
    class Cautious(ReferenceClient):
        def should_resend(self, msg_type, body):
            return False

    assert not_passed(certify(cases("resend", "resend-one-message"), Cautious)) == {}


def test_a_t7_client_may_log_its_trader_on_unasked():
    class Eager(ReferenceClient):
        def on_logon(self):
            self.trader.trader_logon({"user": "101"})

    chosen = cases("cancel", "trader-logon-after-a-dropped-line", "dropped-line")
    assert not_passed(certify(chosen, Eager, "t7")) == {}


def test_a_flood_fails_its_case_and_no_other():
    class Flooding(ReferenceClient):
        async def take(self, step):
            if step["case"] == "limit-order":
                for _ in range(MAX_MESSAGES + 1):
                    self.send_heartbeat()
            else:
                await super().take(step)

    results = certify(cases("limit-order", "cancel"), Flooding)
    assert not_passed(results) == {"limit-order": ["The case has more than 2,000 messages"]}
    assert len(results["limit-order"].transcript) == MAX_MESSAGES


def test_heartbeats_cannot_pass_without_an_interval():
    results = certify(cases("heartbeat"), heartbeat_seconds=0)
    assert "HeartBtInt (108) is 0" in not_passed(results)["heartbeat"][0]
