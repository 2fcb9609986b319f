"""Each key reaches the setting that it names."""

import codecs
import dataclasses
from datetime import UTC, date, datetime, time

import pytest

from engine.basics.calendar import SECOND, instant_at, to_instant
from engine.basics.phases import Model, Phase
from engine.basics.prices import parse_price as price
from engine.basics.schedule import XETRA_DAY
from engine.basics.settings import (
    Balancing,
    BlockTrading,
    ExchangeSettings,
    Instrument,
    Member,
    PriceRange,
    QuoteObligation,
    SeriesLimit,
    StructuredProduct,
)
from engine.orders import Capacity
from fwbsim._installation import shipped_config
from gateway.config import load_config, parse_config
from gateway.dialects.settings import TradingSettings
from gateway.session import SessionLimits

SAP = '[[instruments]]\nisin = "DE0007164600"\nreference_price = 200\n'


def instrument(keys="", before=""):
    return parse_config(before + SAP + keys).exchange.instruments[0]


def left_at_default(settings, usual):
    names = (field.name for field in dataclasses.fields(settings))
    return {name for name in names if getattr(settings, name) == getattr(usual, name)}


def test_an_empty_file_is_a_venue_without_instruments():
    config = parse_config("")
    assert (config.venue.comp_id, config.sessions, config.exchange.instruments) == ("XETR", [], ())
    assert config.clock.follows_wall_clock
    assert config.limits == SessionLimits()


def test_what_is_left_out_is_the_engines_default():
    assert instrument() == Instrument(isin="DE0007164600", reference_price=price("200"))
    assert (instrument().schedule, instrument().dynamic_range) == (None, None)


def test_every_setting_of_an_instrument_is_reachable():
    found = instrument("""
        currency = "usd"
        symbol = "SAP"
        name = "Süd AG"
        product_id = 1
        instrument_id = 2
        security_type = "ETF"
        model = "Market_Maker"
        schedule = "xetra"
        suspended = true
        tick = 0.05
        percent_quoted = true
        depository = "Euroclear"
        settlement_days = 1
        round_lot = 10
        minimum_quantity = 20
        maximum_quantity = 1_000_000
        maximum_value = 150_000_000_000
        iceberg_minimum_quantity = 1000
        iceberg_minimum_peak = 100
        iceberg_minimum_value = 10_000
        iceberg_minimum_peak_value = 500
        hidden_orders = false
        hidden_minimum_value = 650_000
        dynamic_range_percent = 1.5
        static_range_absolute = 7
        extended_range_percent = 9
        extended_range_absolute = 0.5
        volatility_interruption_seconds = 0.25
        market_order_interruption_seconds = 0
        random_end_seconds = 3
        interruption_random_end_seconds = 4
        open_auction_book = true
        publish_surplus = false
        tie_break = "reference_price"
        wkn = "716460"
        group = "DAX1"
        reasonability_range_percent = 3
        extended_reasonability_range_percent = 30
        corridor_percents = [3, 6]
        trade_at_close_seconds = 60
        self_match_reduction = true
        non_persistent_day_only = true
        matching_quote_stays = false
        balancing_seconds = 20
        balancing_sponsor_seconds = 5
        balancing_sponsor_multiple = 3
        mini_call_seconds = 6
        maximum_call_seconds = 7
        maximum_freeze_seconds = 8
        designated_sponsors = ["A"]
        quote_provider = "B"
        specialist = "C"
        minimum_quote_size = 50
        minimum_quote_value = 1
        maximum_spread_percent = 2
        quoted_time_percent = 3
        auction_presence_percent = 4
        interruption_presence_percent = 5
        quote_response_seconds = 6
        quoting_starts = "9:00"
        quoting_ends = 17:30:00
        product_type = "warrant"
        underlying = "DAX"
        direction = "call"
        settlement_type = "cash"
        exercise_style = "american"
        midpoint = false
        block_minimum_quantity = 500
        block_lot = 100
        block_crossing_times = [11:00:00]
        best_executors = ["D"]
        best_execution_maximum = 900
        fund_type = "bonds"
        maturity = 2030-01-15
        mistrade_threshold_percent = 4
    """)
    assert left_at_default(found, Instrument(isin="")) == set()
    assert (found.key, found.model, found.schedule) == (
        "DE0007164600.USD",
        Model.MARKET_MAKER,
        XETRA_DAY,
    )
    assert found.dynamic_range == PriceRange(percent=price("1.5"))
    assert found.static_range == PriceRange(absolute=price("7"))
    assert (found.volatility_interruption, found.market_order_interruption) == (SECOND // 4, 0)
    assert found.balancing == Balancing(20 * SECOND, 5 * SECOND, 3)
    assert found.block_trading == BlockTrading(500, 100, (time(11),))
    assert found.obligation == QuoteObligation(
        *map(price, "21345"), 6 * SECOND, (time(9), time(17, 30))
    )
    assert found.structured_product == StructuredProduct(
        "warrant", "DAX", "call", "cash", "american"
    )


def test_every_setting_of_exchange_member_and_session_is_reachable():
    config = parse_config(f"""
        series_limit = {{ period_seconds = 60, orders = 5, volume = 900 }}
        limits = {{ logon_seconds = 0.5, refused_logons = 3 }}
        [venue]
        comp_id = "XFRA"
        seed = 7
        indices = ["DAX"]
        maximum_validity_days = 360
        maximum_live_orders = 10
        [[members]]
        id = "A"
        name = "A Bank"
        users = [101]
        pin = "0042"
        best_executor = "A"
        passwords.101 = "secret"
        maximum_order_quantity = 1000
        maximum_order_value = 50_000
        clearing_member = "A"
        [[sessions]]
        comp_id = "A1"
        member = "A"
        begin_string = "FIX.4.4"
        dialect = "t7"
        password = "secret"
        reset_on_logon = true
        reject_unknown_tags = true
        drop_copy = true
        throttle = 50
        default_capacity = "proprietary"
        cancel_on_disconnect = true
        reset_daily = true
        last_update_time = false
        security_list_details = false
        exec_inst_list = false
        ascii_text = true
        {SAP}""")
    exchange, (session,) = config.exchange, config.sessions
    assert left_at_default(exchange, ExchangeSettings()) == set()
    assert left_at_default(exchange.members[0], Member(id="")) == set()
    assert left_at_default(session.trading, TradingSettings(member="")) == set()
    assert exchange.series_limit == SeriesLimit(60 * SECOND, 5, 900)
    assert (exchange.members[0].users, exchange.members[0].pin) == (("101",), "0042")
    assert session.trading.default_capacity is Capacity.PROPRIETARY
    assert dataclasses.astuple(session.settings) == (
        *("A1", "XFRA", "FIX.4.4", "secret"),
        *(True, None, True, True),
    )
    assert config.limits == SessionLimits(logon_seconds=0.5, refused_logons=3)
    assert "secret" not in str(config.as_json())
    assert "0042" not in str(config.as_json())


@pytest.mark.parametrize(
    ("written", "scaled"),
    [
        ("0.07", 7_000_000),
        ("1234567890.12345678", 123456789012345678),
        ('"4.35"', 435_000_000),
        ("1e-4", 10_000),
    ],
)
def test_prices_are_exact(written, scaled):
    text = f'[[instruments]]\nisin = "XX0000000001"\nreference_price = {written}'
    assert parse_config(text).exchange.instruments[0].reference_price == scaled


@pytest.mark.parametrize(
    ("tick", "at", "expected"),
    [
        ('"0.005"', "200", "0.005"),
        ('"mifid_6"', "200", "0.05"),
        ('"MiFID_1"', "0.05", "0.0005"),
        ("[[0, 0.001], [10, 0.01]]", "9.999", "0.001"),
        ("[[0, 0.001], [10, 0.01]]", "10", "0.01"),
        ('"own"', "100", "0.5"),
    ],
)
def test_tick_tables(tick, at, expected):
    ticks = instrument(f"tick = {tick}", "[tick_tables]\nown = [[0, 0.1], [100, 0.5]]\n").ticks
    assert ticks.tick_at(price(at)) == price(expected)


@pytest.mark.parametrize(
    "start", ["2016-03-18T09:05:00", '"2016-03-18 09:05"', "2016-03-18T08:05:00Z"]
)
def test_the_clock_starts_in_frankfurt_time_unless_a_zone_is_given(start):
    clock = parse_config(f'[clock]\nmode = "manual"\nstart = {start}').clock
    assert clock.manual
    assert clock.start == to_instant(datetime(2016, 3, 18, 8, 5, tzinfo=UTC))


def test_a_schedule_of_ones_own_keeps_holidays():
    own = """[schedules.short]
        extra_holidays = [2026-03-18]
        steps = [{at = 12:00:00, phase = "intraday_call", eurex_settlement = true},
                 {at = "12:05", phase = "closed"}]\n"""
    schedule = instrument('schedule = "short"', own).schedule
    due, step = schedule.next_step(instant_at(date(2026, 3, 18)))
    assert due == instant_at(date(2026, 3, 19), time(12))
    assert (step.phase, step.eurex_settlement) == (Phase.INTRADAY_CALL, True)
    assert schedule.day(date(2026, 12, 25)) == []


def test_auctions_round_the_clock_run_on_holidays_too():
    own = "[schedules.often]\nauction_every_minutes = 10\nevery_day = true\n"
    schedule = instrument('schedule = "often"', own).schedule
    assert schedule.auctions == 144
    assert len(schedule.day(date(2026, 12, 25))) == 145


def test_the_shipped_xetra_day_is_the_built_in_one():
    config = load_config(shipped_config("xetra-day"))
    assert {each.schedule for each in config.exchange.instruments} == {XETRA_DAY}


@pytest.mark.parametrize("name", ["demo", "testing", "venue", "xetra-day"])
def test_the_shipped_files_draw_no_warning(name):
    assert list(load_config(shipped_config(name)).warnings()) == []


def test_an_entry_overrides_its_row_which_overrides_the_defaults(tmp_path):
    (tmp_path / "list.csv").write_text(
        "isin,currency,symbol,round_lot\n"
        "DE0007164600,EUR,SAP,5\nDE0007164600,USD,SAPU,\nDE0007236101,EUR,SIE,\n"
    )
    (tmp_path / "venue.toml").write_text("""
        instrument_defaults = { round_lot = 2, reference_price = 10, minimum_quantity = 4 }
        [[instrument_files]]
        path = "list.csv"
        filter = { symbol = "SAP*" }
        defaults = { round_lot = 3 }
        [[instruments]]
        isin = "DE0007164600"
        reference_price = 200
        [[instruments]]
        isin = "DE0007164600"
        currency = "USD"
        minimum_quantity = 9
    """)
    listed = load_config(tmp_path / "venue.toml").exchange.instruments
    assert [(i.symbol, i.round_lot, i.minimum_quantity, i.reference_price) for i in listed] == [
        ("SAP", 5, 4, price("200")),
        ("SAPU", 3, 9, price("200")),
    ]


def test_a_dictionary_is_found_beside_the_file_and_read_once(shared):
    text = '[[members]]\nid = "A"\n' + "".join(
        f'[[sessions]]\ncomp_id = "{name}"\nmember = "A"\ndictionary = ["FIX42.xml"]\n'
        for name in "XY"
    )
    first, second = parse_config(text, folder=shared / "outside/quickfix").sessions
    assert first.settings.dictionary.version.begin_string == "FIX.4.2"
    assert first.settings.dictionary is second.settings.dictionary


@pytest.mark.parametrize(
    ("mark", "encoding"), [(codecs.BOM_UTF8, "utf-8"), (b"", "utf-16"), (b"", "cp1252")]
)
def test_a_file_saved_on_windows_reads_the_same(tmp_path, mark, encoding):
    text = f'{SAP}name = "Münchener Rück"\n'.replace("\n", "\r\n")
    (tmp_path / "venue.toml").write_bytes(mark + text.encode(encoding))
    assert load_config(tmp_path / "venue.toml").exchange.instruments[0].name == "Münchener Rück"
