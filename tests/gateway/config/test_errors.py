"""A fault is one line that names file, key and cause."""

import pytest

from gateway.config import ConfigError, load_config, parse_config
from gateway.config.resolved import MAX_FILE_BYTES

SAP = '[[instruments]]\nisin = "DE0007164600"\nreference_price = 200\n'
MEMBER = '[[members]]\nid = "BROKER1"\n'
SESSION = MEMBER + '[[sessions]]\ncomp_id = "A"\nmember = "BROKER1"\n'


def complaint(text, **where):
    with pytest.raises(ConfigError) as raised:
        parse_config(text, "venue.toml", **where)
    line = str(raised.value)
    assert line.startswith("venue.toml: ")
    assert line.isprintable()
    return line


@pytest.mark.parametrize(
    ("keys", "key", "cause"),
    [
        ("tik = 1", "tik", "unknown key; did you mean tick?"),
        ("Symbol = 'X'", "Symbol", "did you mean symbol?"),
        ("tick = 0", "tick", "0 is refused: it must be above 0"),
        ("tick = nan", "tick", "finite"),
        ("tick = inf", "tick", "finite"),
        ("tick = 1e999999", "tick", "finite"),
        ("tick = true", "tick", "a decimal number"),
        ("tick = 0.000000001", "tick", "more than 8 decimal places"),
        ("tick = '0,01'", "tick", "not a plain decimal number"),
        ("tick = 'mifid6'", "tick", 'no tick table "mifid6"; did you mean mifid_6?'),
        ("tick = [[1, 0.01]]", "tick", "starts at price 0"),
        ("tick = [0.01, 0.05]", "tick", "rows of lowest price and tick"),
        (f"tick = {[[n, 1] for n in range(101)]}", "tick", "up to 100 rows"),
        ("model = 'dutch'", "model", "'market_maker' or 'specialist'"),
        ("currency = 'EURO'", "currency", "three letters"),
        ("schedule = 'xtra'", "schedule", "did you mean xetra?"),
        ("round_lot = 0", "round_lot", "greater than or equal to 1"),
        ("round_lot = 1.5", "round_lot", "integer"),
        ("round_lot = true", "round_lot", "a number"),
        ("dynamic_range_percent = -2", "dynamic_range_percent", "not be negative"),
        ("quoted_time_percent = 101", "quoted_time_percent", "from 0 to 100"),
        ("random_end_seconds = 86401", "random_end_seconds", "at most 86400 seconds"),
        ('symbol = "A\\u0001B"', "symbol", "control characters"),
        ("designated_sponsors = 'A'", "designated_sponsors", "a list"),
        ("minimum_quantity = 5\nmaximum_quantity = 4", "minimum_quantity", "above maximum"),
        ("balancing_sponsor_seconds = 5", "balancing_sponsor_seconds", "part of balancing_seconds"),
        ("quoting_starts = 09:00:00", "quoting_ends", "a later quoting_ends"),
        ("product_type = 'warrant'", "underlying", "both product_type and underlying"),
        ("bids = ['100@199.995']", "bids", "the tick here is 0.01, so 199.99 or 200"),
        ("bids = ['100']", "bids[0]", '"500@199.90"'),
        ("asks = ['100@M']", "asks[0]", "has a limit"),
        ("bids = ['1@2']\nasks = ['1@2']\nreplenish = true", "asks", "above the bid, 2"),
        (f"bids = {['1@1'] * 1001}", "bids", "at most 1000"),
    ],
    ids=lambda value: value[:30],
)
def test_a_fault_in_an_instrument(keys, key, cause):
    line = complaint(SAP + keys)
    assert f"instruments[0].{key} (DE0007164600): " in line
    assert cause in line


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("[venu]", "venu: unknown key; did you mean venue?"),
        ("[venue]\ncolour = 1", "venue.colour: unknown key; there are comp_id, seed"),
        ("venue = 3", "venue: 3 is refused: it must have keys and values"),
        ("[venue]\ncomp_id = ''", "venue.comp_id: "),
        ("[venue]\ntls_key = 'k'", "venue.tls_key: it needs a tls_certificate"),
        ("[venue]\ntls_certificate = 'none.pem'", "venue.tls_certificate: none.pem: no such file"),
        ("[clock]\nspeed = 0", "clock.speed: 0 is refused"),
        ("[clock]\nspeed = nan", "clock.speed: NaN is refused"),
        ("[clock]\nstart = 9999-01-01T00:00:00", "clock.start: "),
        ("[clock]\nstart = 09:00:00", "such as 2016-03-18T17:30:00"),
        ("[limits]\nlogon_second = 1", "did you mean logon_seconds?"),
        ("[members]\nid = 'A'", "members: it must be a list; start each entry with [[members]]"),
        ("[[members]]\nname = 'A'", "members[0].id: this key is required"),
        (MEMBER * 2, "members[1].id: BROKER1 is a duplicate of members[0]"),
        (SESSION + SESSION[len(MEMBER) :], "sessions[1].comp_id: A is a duplicate"),
        (MEMBER + "[[sessions]]\ncompid = 'A'", "compid: unknown key; did you mean comp_id?"),
        (SESSION.replace('r = "BROKER1', 'r = "BROKER'), "id BROKER; did you mean BROKER1?"),
        (SESSION + "begin_string = 'FIX.4.3'", "'FIX.4.2', 'FIX.4.4' or 'FIXT.1.1'"),
        (SESSION + "begin_string = 'FIX.4.2'\ndialect = 't7'", "t7 is spoken over FIX.4.4"),
        (SESSION + "dictionary = ['none.xml']", "dictionary (A): none.xml: No such file"),
        (SAP * 2, "instruments[1].isin (DE0007164600): DE0007164600 in EUR is listed twice"),
        (SAP.replace("DE0007164600", "SAP"), "12 letters and digits"),
        ("[[instruments]]\nreference_price = 1", "instruments[0].isin: this key is required"),
        (SAP + "[instrument_defaults]\nschedule = 'x'", "instrument_defaults.schedule: there is"),
        ("[instrument_defaults]\nisin = 'DE0007164600'", "instrument_defaults.isin"),
        ("[[instrument_files]]\npath = 'none.csv'", "instrument_files[0]: none.csv: No such file"),
        ("[schedules.x]", "schedules.x: a schedule has either steps or"),
        ("[schedules.x]\nsteps = [{at = 09:00:00, phase = 'continuous'}]", "must be closed"),
        ("[schedules.x]\nsteps = [{at = 9, phase = 'closed'}]", "x.steps[0].at: 9 is refused"),
        ("[schedules.x]\nsteps = [{at = 09:00:00, fase = 'closed'}]", "did you mean phase?"),
        ("[venue]\ncomp_id = XETR", "line 2, column 11); text goes in quotes"),
        ("[venue]\ncomp_id = \u201cXETR\u201d", "straight quotes"),
        ("[venue]\nseed =\xa01", "the invisible character U+00A0"),
        ("```toml\n[venue]\n```", "remove the Markdown fence"),
        (SAP + "tick = 0,01", "a point, not a comma"),
        ('[venue]\nmessage_log = "C:\\Users\\x"', "in single quotes"),
        ("a = " + "[" * 5000, "nested too deeply"),
        ("a" + ".a" * 5000 + " = 1", "line 1"),
        ("a = " + "9" * 5000, "not valid TOML"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_fault_elsewhere(text, expected):
    assert expected in complaint(text)


def test_a_refused_password_is_not_repeated():
    assert "hunter" not in complaint(SESSION + 'password = "hunter\\n2"')


def test_a_dictionary_must_be_of_the_sessions_version(shared):
    text = SESSION + "begin_string = 'FIX.4.4'\ndictionary = ['FIX42.xml']"
    assert "it is for FIX.4.2, not FIX.4.4" in complaint(text, folder=shared / "outside/quickfix")


def test_a_fault_in_an_instrument_file_names_its_line(tmp_path):
    (tmp_path / "list.csv").write_text("isin,round_lot\nDE0007164600,1\nDE0007236101,0\n")
    line = complaint("[[instrument_files]]\npath = 'list.csv'", folder=tmp_path)
    assert "list.csv" in line
    assert "line 3" in line
    assert "round_lot" in line


def test_a_file_over_the_limit_is_refused(tmp_path):
    (tmp_path / "big.toml").write_bytes(b"#" * (MAX_FILE_BYTES + 1))
    with pytest.raises(ConfigError, match=r"big\.toml: larger than the limit of 4,194,304 bytes"):
        load_config(tmp_path / "big.toml")


def test_more_entries_than_the_limit_are_refused():
    members = [{"id": f"M{number}"} for number in range(20_001)]
    assert "members: it must have at most 20000 items" in complaint({"members": members})


def test_a_licence_that_nobody_can_use_is_a_warning():
    text = MEMBER + "best_executor = 'BANK'\n" + SAP + "specialist = 'BROKER1'\n"
    assert list(parse_config(text + "designated_sponsors = ['BROKR1']", "v").warnings()) == [
        "v: there are no [[sessions]], so no FIX client can log on",
        "v: members[0].best_executor (BROKER1): no [[members]] entry has the id BANK; "
        "there are BROKER1",
        "v: instruments[0].designated_sponsors (DE0007164600): no [[members]] entry has the id "
        "BROKR1; did you mean BROKER1?",
        "v: instruments[0].specialist (DE0007164600): it has no effect in the continuous model",
    ]
