"""Each message by itself, and beside the order that it names."""

import re
from xml.etree import ElementTree

import pytest

from gateway.grading.grader import Grader, Listing, Policy
from gateway.session import Direction
from tests.support import t7
from tests.support.fixlog import LOGON, found, grade_of, our_log, play, quickfix_log

VERSIONS = {"4.2": "FIX.4.2", "4.4": "FIX.4.4", "5.0": "FIXT.1.1"}
SAP, SIEMENS = "48=DE0007164600|22=4", "48=DE0007236101|22=4"
ENTER = f"C D 11=a|1=X|15=EUR|40=2\nV 8 11=a|37=7|150=0|39=0|54=1|38=100|55=SAP|{SAP}\n"
PARTY = "448=T|447=D|452=11"
BOOK = "267=1|269=0|146=1|55=SAP"
SET = "117=q|296=1|302=1"

# The version, the message, the check, and words of the summary.
FAILING = f"""
    4.4 D 11=b|54=                        invalid_message  Side (54) is missing
    4.4 D 11=b|55=                        invalid_message  Symbol (55) or SecurityID (48)
    4.4 D 11=b|40=2|44=                   invalid_message  with OrdType (40) = 2
    4.4 D 11=b|59=6                       invalid_message  ExpireDate (432) or ExpireTime
    4.4 D 11=b|54=Z                       invalid_message  Side (54) is Z
    4.2 D 11=b|21=1|54=B                  invalid_message  in FIX 4.2
    4.4 D 11=b|40=2|44=2E2                invalid_message  a plain decimal
    4.4 D 11=b|54=1|54=1                  invalid_message  more than once
    4.4 D 11=b|63=0|63=1                  invalid_message  SettlType (63) appears
    4.4 D 11=b|453=2|{PARTY}              invalid_message  NoPartyIDs (453) is 2, but 1
    4.4 D 11=b|453=1|452=11|448=T         invalid_message  opens with PartyRole
    4.4 D 11=b|354=9|355=abc              invalid_message  cannot be read
    4.4 q 11=b|530=1|60=<now>             invalid_message  MassCancelRequestType (530) = 1
    4.4 D 11=b|44=200                     contradiction  a market order has none
    4.4 D 11=b|40=3                       contradiction  no StopPx
    4.4 D 11=b|432=20160321               contradiction  TimeInForce (59) is left out
    4.4 D 11=b|59=6|432=20160321|126=20160328-16:30:00  contradiction  ExpireTime (126)
    4.4 D 11=b|152=5000                   contradiction  CashOrderQty
    4.4 D 11=b|78=2|79=A|80=60|79=B|80=60  contradiction  adds up to 120
    4.4 D 11=b|528=A|1815=5               contradiction  TradingCapacity
    4.4 D 11=b|40=2|111=10|1138=20        contradiction  MaxFloor
    4.4 D 11=b|{SIEMENS}                  contradiction  not the same instrument
    4.4 D 11=b|48=716460|22=4             contradiction  is no ISIN
    4.4 D 11=b|48=DE0007164600|22=1       contradiction  a CUSIP
    4.4 V 262=m|263=0|264=0|267=1|269=0|146=2|55=BMW|55=SAP|{SIEMENS}  contradiction  not the same
    4.4 i {SET}|304=1|295=2|299=1|55=SAP|299=2|55=SIE  contradiction  TotNoQuoteEntries
    4.4 i {SET}|304=2|295=2|299=1|55=SAP|299=1|55=SIE  contradiction  QuoteEntryID
    4.4 D 11=b|60=20160318-10:05:00       implausible_time  60 minutes after
    4.4 F 11=b|41=a|54=2                  disagrees_with_order  Side (54) of the cancel is 2
    4.4 F 11=b|41=a|55=SIE                disagrees_with_order  the order's is SAP
    4.4 F 11=b|41=a|55=|{SIEMENS}         disagrees_with_order  SecurityID (48)
    4.4 F 11=b|41=a|38=60                 disagrees_with_order  OrderQty (38)
    4.4 F 11=b|41=a|37=8                  disagrees_with_order  the order's is 7
    4.4 F 11=b|41=a|1=Y                   disagrees_with_order  Account (1)
    4.4 G 11=b|41=a|15=USD                disagrees_with_order  Currency (15) of the replace
    4.4 H 54=2                            disagrees_with_order  status request
    4.4 D 97=Y|11=a|40=2|44=201           disagrees_with_order  Price (44) of the repeated
    4.4 V 262=m|263=2|264=0|{BOOK}        wrong_request_id  MDReqID (262) is m
    4.4 2 7=2|16=1                        faulty_resend_request  EndSeqNo (16) is 1
"""
TOLERATED = f"""
    4.4 D 11=b|60=                        missing_field  TransactTime (60) is missing
    4.2 D 11=b|21=                        missing_field  HandlInst (21)
    4.2 D 11=b|21=1|55=|{SAP}             missing_field  Symbol (55)
    4.4 F 11=b|41=a|54=                   missing_field  Side (54)
    4.4 F 11=b|37=7                       missing_field  OrigClOrdID (41)
    4.4 D 11=b|48=DE0007164600            missing_field  SecurityIDSource (22)
    4.4 D 11=b|453=1|448=T|452=11         missing_field  PartyIDSource (447)
    4.4 D 11=b|{PARTY}                    missing_field  NoPartyIDs (453)
    4.4 V 262=m|263=1|264=0|{BOOK}        missing_field  MDUpdateType (265)
    4.4 D 11=b|21=9                       wrong_value  one of 1, 2, 3
    4.4 D 11=b|18=6H                      wrong_value  with spaces between
    4.4 D 11=b|15=eur                     wrong_value  ISO 4217
    4.4 D 11=b|60=20160318-09:05:00.5     wrong_value  3, 6 or 9
    4.4 D 11=b|59=6|432=20160431          wrong_value  the calendar
    4.4 D 11=b|369=1                      misplaced_field  belongs to the header
    4.4 D 11=b|20=0                       misplaced_field  ExecTransType (20) is no field
    4.4 F 11=b|41=a|44=200                misplaced_field  Price (44) is no field
    4.4 D 11=b|453=1|448=T|452=11|447=D   misplaced_field  out of order
    4.4 D 11=b|1=null                     wrong_value  Account (1) is null
    4.4 D 11=b|453=2|448=A|447=D|452=3|448=B|447=D|452=3  contradiction  both A and B
    4.4 D 11=b|48=DE0007164600|22=8       contradiction  a ticker
    4.4 D 11=b|60=20160318-09:06:30       implausible_time  90 seconds after
    4.4 D 11=b|44=0                       contradiction  Price (44) is 0
    4.4 D 11=b|122=<now>                  contradiction  PossDupFlag (43) is not Y
    4.4 D 11=b|60=19700101-00:00:00       implausible_time  16,878 days before
    4.4 0 52=20160318-09:04:00            implausible_time  before the last
    4.4 F 11=b|41=a|37=NONE               disagrees_with_order  OrderID (37)
"""
LAWFUL = f"""
    4.4 D 11=b|55=|{SAP}
    4.4 D 11=b|55=[N/A]|{SIEMENS}
    4.4 D 11=b|38=00100.00|60=20160318-09:05:00.123456789|5001=x|5001=y
    4.4 D 11=b|453=2|{PARTY}|802=1|523=desk|803=24|448=4711|447=P|452=122|78=1|79=A|80=100
    4.2 D 11=b|21=1|40=K|59=7|528=A|18=H 6|76=BROKER
    4.4 D 11=b|30388=1|44=200
    4.4 D 11=b|40=3|18=a|211=2
    4.4 D 11=b|59=6|432=20160321|126=20160321-22:59:59
    4.4 F 11=b|41=a|37=7|1=X|38=100.0|55=DE0007164600
    5.0 F 11=b|37=7|38=
    4.4 F 11=b|41=a|55=SAP.DE|{SAP}
    4.4 G 11=b|41=a|54=1|1=Y|38=200
    4.4 i {SET}|304=5|893=N|295=2|299=1|55=SAP|{SAP}|299=2|55=SIE|{SIEMENS}
"""


def rows(table):
    found = [re.split(r"\s\s+", row.strip()) for row in table.strip().splitlines()]
    return pytest.mark.parametrize("row", found, ids=[row[0] for row in found])


def grade(message, log=our_log, **policy):
    version, message = message.split(" ", 1)
    enter = ENTER.replace("11=a|1=X", "11=a|21=1|1=X")
    return grade_of(log(f"{LOGON}{enter}C {message}", version=VERSIONS[version]), **policy)


@rows(FAILING)
def test_what_contradicts_itself_or_its_order_fails(row):
    message, check, words = row
    for result in (grade(message), grade(message, quickfix_log)):
        assert found(result) == [(check, "failure")]
        assert words in result.findings[0].summary


@rows(TOLERATED)
def test_what_the_venue_tolerates_warns_and_fails_if_strict(row):
    message, check, words = row
    lenient, strict = grade(message), grade(message, quickfix_log, strict=True)
    assert (found(lenient), lenient.verdict) == ([(check, "warning")], "passed")
    assert (found(strict), strict.verdict) == ([(check, "failure")], "failed")
    assert words in strict.findings[0].summary


@rows(LAWFUL)
def test_what_is_lawful_passes_even_if_strict(row):
    assert found(grade(row[0], strict=True)) == []


def test_a_cancel_needs_its_quantity_although_published_dictionaries_do_not_ask_for_it():
    assert found(grade("4.4 F 11=b|41=a|38=", strict=False)) == [("missing_field", "warning")]
    assert found(grade("4.4 F 11=b|41=a|38=", strict=True)) == [("missing_field", "failure")]


@pytest.mark.parametrize(
    ("name", "version"), [("FIX42", "4.2"), ("FIX44", "4.4"), ("FIX50SP2", "5.0")]
)
def test_each_field_that_a_published_dictionary_requires_is_asked_for(shared, name, version):
    root = ElementTree.parse(shared / f"outside/quickfix/{name}.xml").getroot()
    numbers = {field.get("name"): field.get("number") for field in root.find("fields")}
    bare, tried = "11=|55=|54=|60=|38=|40=", 0
    for message in root.find("messages"):
        if re.fullmatch("[DFGHqSiZRVxceg]|AF", message.get("msgtype")):
            said = " ".join(
                f.summary for f in grade(f"{version} {message.get('msgtype')} {bare}").findings
            )
            for field in message:
                if field.tag != "component" and field.get("required") == "Y":
                    exempt = (version, field.get("name")) == ("4.2", "NoQuoteEntries")
                    tried += 1
                    assert exempt or f"({numbers[field.get('name')]})" in said, message.get("name")
    assert tried > 25


def test_the_t7_dialect_is_judged_by_its_own_dictionary():
    def checks(order):
        script = f"C A 108=30|1408=13.1|1685=0|1137=\nV A 108=30\nC D {order}"
        return [
            (f.check, f.summary.split(" is ")[0]) for f in grade_of(quickfix_log(script)).findings
        ]

    order = t7.order("a", "44=200", "55=1|48=1001|22=M")
    assert checks(f"{order}|60=") == []
    assert checks(order) == [("misplaced_field", "TransactTime (60)")]
    without = re.sub(r"\|?1815=\d", "", order)
    assert checks(f"{without}|60=") == [("invalid_message", "TradingCapacity (1815)")]


def test_a_firms_own_rules_and_the_venues_listings():
    listings = [Listing("SAP", "DE0007164600", "EUR"), Listing("SIE", "DE0007236101", "EUR")]
    assert found(grade("4.4 D 11=b", required_tags={b"D": [1]})) == [("own_rule", "failure")]
    for message in (f"4.4 D 11=b|55=SIE|{SAP}", "4.4 D 11=b|55=SIE|15=USD"):
        assert found(grade(message)) == []
        assert found(grade(message, listings=listings)) == [("contradiction", "failure")]


def test_a_symbol_that_our_venue_has_passed_over_for_the_isin_is_a_warning():
    result = grade(f"4.4 D 11=b|55=BMW|{SAP}\nV 8 11=b|37=8|150=0|39=0|55=SAP|{SAP}")
    assert found(result) == [("contradiction", "warning")]


def test_a_cancel_may_have_the_quantity_of_a_replace_until_that_is_refused():
    replace, cancel = "4.4 G 11=b|41=a|38=200\n", "C F 11=c|41=a|38=200"
    assert found(grade(replace + cancel)) == []
    refused = grade(f"{replace}V 9 11=b|41=a|102=99\n{cancel}")
    assert found(refused) == [("disagrees_with_order", "failure")]


def test_transact_time_may_follow_the_venues_clock_but_not_stand_still():
    follows = "4.4 0\nV 8 11=a|37=7|150=D|39=0|60=20200102-08:00:00\nC D 11=b|60=20200102-08:00:00"
    assert found(grade(follows, strict=True)) == []
    stands = "4.4 0\n+6\nC D 11=b|60=20160318-09:05:00.000"
    assert found(grade(stands)) == [("implausible_time", "warning")]


def test_a_cancel_has_a_time_of_its_own_and_an_inquiry_an_id():
    copied = grade("4.4 0\n+2\nC 0\nC F 11=b|41=a|60=20160318-09:05:00.000")
    assert [f.received for f in copied.findings] == ["20160318-09:05:00.000, that of its order"]
    assert found(grade("4.4 AF 584=s|585=7\nC AF 584=s|585=7")) == [("wrong_request_id", "warning")]


def test_a_message_that_the_venue_rejects_too_is_one_finding():
    result = grade("4.4 D 11=b|54=\nV 3 45=3|373=1|58=Side (54) is missing")
    assert found(result) == [("invalid_message", "failure")]


def test_a_wrong_checksum_in_another_engines_log_counts_if_the_venues_are_right():
    log = quickfix_log(LOGON + "C D 11=abc")
    assert found(grade_of(log.replace(b"abc", b"abd"))) == [("garbled_message", "warning")]
    assert found(grade_of(log.replace(b"BROKER1", b"ANONYM"))) == []


def test_in_a_scripted_run_what_was_sent_before_a_test_request_is_known_and_ids_last():
    breaches = []
    policy = Policy(strict=True, scripted=True)
    grader = Grader(
        "BROKER1", "XETR", complete=True, kept_ids=99, policy=policy, on_breach=breaches.append
    )
    script = (
        f"{ENTER}V 8 11=a|37=7|150=F|39=2\nV 1 112=t\nC 0 112=t\nC F 11=b|41=a\n{LOGON}C D 11=a"
    )
    for time, way, frame in play(LOGON + script):
        grader.take(Direction(way), frame, time)
    assert [(breach.check.key, breach.fails) for breach in breaches] == [
        ("request_on_dead_order", True),
        ("reused_cl_ord_id", True),
    ]
