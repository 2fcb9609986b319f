"""The switches that only change how a message is written."""

import random
from datetime import date, timedelta
from decimal import Decimal

from tests.oms.system.message import SOH, frame, stamp

SIEMENS, SAP = "DE0007236101", "DE0007164600"
ORDERS, REQUESTS = ("D", "G"), ("D", "G", "F", "H")
EVERY = None
_GROUPED = {453, 448, 447, 452, 386, 336, 625}


def put(*pairs, when=lambda body: True):
    def apply(header, body):
        for tag, value in pairs if when(body) else ():
            body[tag] = value(body) if callable(value) else value

    return apply


def append(*pairs):
    return lambda header, body: body.add(*pairs)


def drop(*tags):
    return lambda header, body: body.drop(*tags)


def change(how, *tags):
    return lambda header, body: [body.change(tag, how) for tag in tags]


def in_header(*pairs):
    def apply(header, body):
        for tag, value in pairs:
            header[tag] = value() if callable(value) else value

    return apply


def both(*steps):
    return lambda header, body: [step(header, body) for step in steps]


def holds(tag, value=None):
    return lambda body: tag in body and value in (None, body[tag])


def day(text, later=0):
    return date.fromisoformat(text) + timedelta(later)


def isin(body):
    return SIEMENS if body[55] == "SIE" else SAP


def in_sap(body):
    return body[55] in ("SAP", "SIE")


def shuffle_body(header, body):
    grouped = [pair for pair in body.pairs if pair[0] in _GROUPED]
    body.drop(*_GROUPED)
    random.Random(header[34]).shuffle(body.pairs)
    body.pairs[3:3] = grouped


def expire_time(header, body):
    if 432 in body:
        body[126] = f"{body[432]}-16:30:00"
        body.drop(432)


def customer(name):
    return (448, name), (447, "D"), (452, 3)


def other_spellings(header, body):
    if body[625] in ("2", "4") and 59 not in body:
        body[59] = 2 if body[625] == "2" else 7
        body.drop(386, 336, 625)
    body.add((1138, body[111]))
    body.drop(111)


def swap_ids(header, body):
    body[11], body[41] = body[41], body[11]


def swap_sizes(header, body):
    body[134], body[135] = body[135], body[134]


other_side = change({"1": "2", "2": "1"}.get, 54)
other_symbol = change(lambda symbol: "SIE" if symbol == "SAP" else "SAP", 55)
by_isin = put((48, isin), (22, 4), (55, "[N/A]"), when=in_sap)
_TRADER = (448, "DESK7"), (447, "D"), (452, 11)

DISTORTIONS = {
    # Faults
    "wrong_body_length": (ORDERS, append((58, "Müller"))),
    "sub_id_in_body": (ORDERS, append((50, "101"))),
    "duplicate_tag": (ORDERS, lambda header, body: body.add((54, body[54]))),
    "duplicate_unknown_tag": (ORDERS, append((63, 0), (63, 0))),
    "empty_value": (ORDERS, put((1, ""))),
    "wrong_target_comp_id": (("F",), in_header((56, "XEUR"))),
    "wrong_appl_ver_id": (ORDERS, in_header((1128, 4))),
    "poss_dup_on_new": (ORDERS, lambda header, body: header.add((43, "Y"), (122, header[52]))),
    "orig_time_on_new": (ORDERS, lambda header, body: header.add((122, header[52]))),
    "poss_resend_on_new": (ORDERS, in_header((97, "Y"))),
    "local_sending_time": (ORDERS, in_header((52, lambda: stamp(hours=1)))),
    "local_transact_time": (EVERY, change(lambda _: stamp(hours=2), 60)),
    "western_transact_time": (EVERY, change(lambda _: stamp(hours=-5), 60)),
    "epoch_transact_time": (EVERY, change(lambda _: "19700101-00:00:00.000", 60)),
    "iso_transact_time": (EVERY, change(lambda t: f"{day(t[:8])}T{t[9:]}Z", 60)),
    "impossible_date": (EVERY, change(lambda t: f"{t[:4]}0231{t[8:]}", 60)),
    "expire_date_with_dashes": (ORDERS, change(day, 432)),
    "expire_date_off_by_one": (ORDERS, change(lambda text: f"{day(text, 1):%Y%m%d}", 432)),
    "no_transact_time": (ORDERS, drop(60)),
    "no_transact_time_on_cancel": (("F",), drop(60)),
    "no_transact_time_on_mass": (("q",), drop(60)),
    "no_handl_inst": (ORDERS, drop(21)),
    "no_symbol": (ORDERS, both(by_isin, drop(55))),
    "no_quantity_on_cancel": (("F",), drop(38)),
    "no_side_on_cancel": (("F",), drop(54)),
    "no_instrument_on_cancel": (("F",), drop(55)),
    "no_orig_cl_ord_id": (("F",), drop(41)),
    "no_side_on_status": (("H",), drop(54)),
    "no_id_source": (ORDERS, put((48, isin), when=in_sap)),
    "no_party_source": (ORDERS, append((453, 1), _TRADER[0], _TRADER[2])),
    "no_party_role": (ORDERS, append((453, 1), *_TRADER[:2])),
    "no_market_depth": (("V",), drop(264)),
    "no_update_type": (("V",), drop(265)),
    "no_subscription_type": (("e",), drop(263)),
    "no_quote_cancel_type": (("Z",), drop(298)),
    "no_total_quote_entries": (("i",), drop(304)),
    "no_group_count": (ORDERS, append(*_TRADER)),
    "wrong_group_count": (ORDERS, append((453, 2), *_TRADER)),
    "group_out_of_order": (ORDERS, append((453, 1), *_TRADER[::-1])),
    "bad_handl_inst": (ORDERS, put((21, 9))),
    "bad_party_role": (ORDERS, append((453, 1), *_TRADER[:2], (452, 999))),
    "bad_capacity": (ORDERS, put((528, "Z"))),
    "exec_inst_without_spaces": (ORDERS, put((18, "6H"), when=holds(18, "6"))),
    "exponent_price": (ORDERS, change(lambda price: f"{Decimal(price):E}", 44)),
    "comma_price": (ORDERS, change(lambda price: f"{Decimal(price):.2f}".replace(".", ","), 44)),
    "float_noise_price": (ORDERS, change(lambda price: f"{float(price):.15f}", 44)),
    "exec_trans_type_in_44": (ORDERS, append((20, 0))),
    "report_fields_on_replace": (("G",), append((14, 0), (151, 100))),
    "no_t7_value_checks": (ORDERS, drop(1868, 1869, 1870)),
    "no_t7_trader": (ORDERS, change(lambda _: 12, 452)),
    "t7_transact_time": (ORDERS, put((60, lambda _: stamp()))),
    "price_on_market_order": (ORDERS, put((44, 200), when=holds(40, "1"))),
    "zero_price_on_market_order": (ORDERS, put((44, 0), when=holds(40, "1"))),
    "stop_on_plain_order": (ORDERS, put((99, 200), when=holds(40, "1"))),
    "price_on_stop_market": (ORDERS, put((44, lambda body: body[99]), when=holds(40, "3"))),
    "expiry_on_day_order": (ORDERS, put((432, lambda _: stamp()[:8]), when=lambda b: 59 not in b)),
    "expiries_disagree": (
        ORDERS,
        put((126, lambda body: f"{day(body[432], 7):%Y%m%d}-16:30:00"), when=holds(432)),
    ),
    "isin_of_another": (ORDERS, put((48, SAP), (22, 4), (55, "SIE"), when=holds(55, "SAP"))),
    "isin_called_cusip": (ORDERS, put((48, isin), (22, 1), when=in_sap)),
    "wrong_currency": (ORDERS, put((15, "USD"))),
    "wrong_exchange": (ORDERS, put((207, "XNYS"))),
    "capacities_disagree": (ORDERS, put((528, "A"), (1815, 5))),
    "both_quantities": (ORDERS, put((152, 20_000))),
    "peaks_disagree": (ORDERS, put((1138, 50), when=holds(111))),
    "wrong_total_quote_entries": (("i",), put((304, 1))),
    "repeated_quote_entry_id": (("i",), put((299, 1))),
    "cancel_wrong_side": (("F",), other_side),
    "cancel_wrong_symbol": (("F",), other_symbol),
    "cancel_wrong_quantity": (("F",), put((38, 1))),
    "cancel_wrong_order_id": (("F",), put((37, 987_654))),
    "cancel_wrong_account": (("F",), put((1, "OTHER"))),
    "replace_wrong_side": (("G",), other_side),
    "replace_wrong_symbol": (("G",), other_symbol),
    "replace_wrong_order_id": (("G",), put((37, lambda body: body[41]))),
    "replace_drops_validity": (("G",), drop(59, 432)),
    "replace_drops_peak": (("G",), drop(111)),
    "status_wrong_side": (("H",), other_side),
    "swapped_ids": (("F",), swap_ids),
    "cancel_keeps_id": (("F",), put((11, lambda body: body[41]))),
    "constant_mass_cancel_id": (("q",), put((11, "PANIC"))),
    "constant_md_req_id": (("V",), put((262, "MD"))),
    "swaps_quote_sizes": (("S",), swap_sizes),
    "boolean_as_word": (ORDERS, in_header((43, "false"))),
    "soh_in_text": (ORDERS, append((58, f"two{SOH}lines"))),
    "twelve_hour_clock": (EVERY, change(lambda _: stamp(hours=-12), 60)),
    "transact_time_ahead": (EVERY, change(lambda _: stamp(seconds=90), 60)),
    "date_without_time": (EVERY, change(lambda _: f"{stamp(hours=-1)[:9]}00:00:00", 60)),
    "side_as_word": (ORDERS, change({"1": "BUY", "2": "SELL"}.get, 54)),
    "thousands_separator": (ORDERS, change(lambda quantity: f"{int(quantity):,}", 38)),
    "negative_sells": (ORDERS, put((38, lambda body: f"-{body[38]}"), when=holds(54, "2"))),
    "padded_symbol": (ORDERS, change(lambda symbol: symbol.ljust(8), 55)),
    "null_as_text": (ORDERS, put((1, "null"), (58, "null"))),
    "password_on_orders": (ORDERS, append((554, "secret"))),
    "terms_on_cancel": (("F",), append((40, 2), (59, 0))),
    "wrong_entry_type_count": (("V",), put((267, 2))),
    "test_request_without_id": (("1",), drop(112)),
    "party_source_as_word": (ORDERS, append((453, 1), _TRADER[0], (447, "Custom"), _TRADER[2])),
    "share_called_future": (ORDERS, put((167, "FUT"))),
    "isin_called_ticker": (ORDERS, put((48, isin), (22, 8), when=in_sap)),
    "two_customers": (ORDERS, append((453, 2), *customer("C1"), *customer("C2"))),
    "alt_id_of_another": (ORDERS, put((454, 1), (455, SIEMENS), (456, 4), when=holds(55, "SAP"))),
    "minimum_above_quantity": (ORDERS, put((110, lambda body: int(body[38]) + 1), when=holds(110))),
    "allocations_do_not_add_up": (ORDERS, put((78, 1), (79, "FUND-A"), (80, 99_999))),
    "expiry_on_gtc": (ORDERS, put((432, lambda _: stamp(days=30)[:8]), when=holds(59, "1"))),
    "replace_drops_account": (("G",), drop(1)),
    "replace_drops_capacity": (("G",), drop(528)),
    "replace_drops_exec_inst": (("G",), drop(18)),
    "replace_drops_restriction": (("G",), drop(386, 336, 625)),
    "mass_cancel_drops_side": (("q",), drop(54)),
    "constant_mass_status_id": (("AF",), put((584, "ALL"))),
    "interval_in_milliseconds": (("A",), change(lambda seconds: f"{seconds}000", 108)),
    # Oddities
    "sub_id_without_comp_id": (ORDERS, in_header((116, "DESK7"))),
    "rich_logon": (
        ("A",),
        append(
            (383, 65_536),
            (384, 2),
            (372, "D"),
            (385, "S"),
            (372, 8),
            (385, "R"),
            (553, "oms"),
            (554, "pw"),
        ),
    ),
    "every_identifier": (
        REQUESTS,
        put(
            (48, isin),
            (22, 4),
            (454, 1),
            (455, lambda body: isin(body)[5:11]),
            (456, "B"),
            when=in_sap,
        ),
    ),
    "vendor_symbol": (
        REQUESTS,
        put((48, isin), (22, 4), (55, lambda b: f"{b[55]}.DE"), when=in_sap),
    ),
    "customer_as_party": (
        ("D", "G", "F"),
        both(
            lambda header, body: body.add((453, 1), *customer(body[1] or "HOUSE")), put((1, "FIRM"))
        ),
    ),
    "other_spellings": (ORDERS, other_spellings),
    "coarse_transact_time": (EVERY, change(lambda _: stamp(0, seconds=-3), 60)),
    "empty_parties": (REQUESTS, append((453, 0))),
    "shuffled_body": (REQUESTS, shuffle_body),
    "shuffled_header": (EVERY, lambda header, _: random.Random(header[34]).shuffle(header.pairs)),
    "padded_numbers": (
        EVERY,
        both(change(lambda n: n.zfill(9), 38), lambda h, _: h.change(34, lambda n: n.zfill(6))),
    ),
    "padded_prices": (EVERY, change(lambda n: f"{Decimal(n):.6f}", 38, 44, 99, 132, 133, 134, 135)),
    "whole_seconds": (EVERY, change(lambda _: stamp(0), 60)),
    "microseconds": (EVERY, change(lambda _: stamp(6), 60)),
    "clock_behind": (EVERY, change(lambda _: stamp(seconds=-20), 60)),
    "explicit_defaults": (
        ORDERS,
        both(
            lambda header, _: header.add((43, "N"), (97, None if 97 in header else "N")),
            put((59, 0), when=lambda body: 59 not in body),
        ),
    ),
    "routing_fields": (EVERY, in_header((57, "CASH"), (142, "FFM"), (115, "FUND9"), (369, 1))),
    "user_defined_tags": (ORDERS, append((5001, "desk=7"), (9999, "Y"), (20_001, "1"))),
    "rich_orders": (
        ORDERS,
        append(
            *((207, "XETR"), (15, "EUR"), (167, "CS"), (63, 0), (581, 1), (526, "parent-1")),
            *((78, 2), (79, "FUND-A"), (79, "FUND-B")),
            *((453, 2), *_TRADER, (802, 1), (523, "Equities"), (803, 24)),
            *((448, "4711"), (447, "P"), (452, 122)),
        ),
    ),
    "encoded_text": (
        ORDERS,
        both(in_header((347, "UTF-8")), append((58, "note"), (354, 7), (355, f"a{SOH}44=ü"))),
    ),
    "isin_only": (REQUESTS, by_isin),
    "isin_on_cancel": (("F",), put((55, isin), when=in_sap)),
    "order_id_only": (("F",), lambda header, body: 37 in body and body.drop(41)),
    "expire_time": (ORDERS, expire_time),
}


def distort(has, header, body):
    for name in has.chosen:
        kinds, apply = DISTORTIONS.get(name, ((), None))
        if kinds is EVERY or body.kind in kinds:
            apply(header, body)


def encode(has, begin_string, header, body):
    pairs, order = [(35, body.kind), *header.pairs, *body.pairs], body.kind in ORDERS
    how = {}
    if order and has("msg_type_not_third"):
        pairs[:2] = pairs[1::-1]
    if order and has("header_after_body"):
        pairs.sort(key=lambda pair: pair[0] == 52)
    if order and has("padded_tag"):
        pairs = [("038" if tag == 38 else tag, value) for tag, value in pairs]
    if body.kind == "F" and has("other_version_on_cancel"):
        begin_string = "FIX.4.2"
    if order and has("wrong_checksum"):
        how["total"] = lambda total: f"{(total + 1) % 256:03}"
    if order and has("short_checksum"):
        how["total"] = str
    if has("wrong_body_length"):
        how["length"] = len
    if has("padded_numbers"):
        how["length"] = lambda text: f"{len(text.encode()):05}"
    return frame(begin_string, pairs, **how)
