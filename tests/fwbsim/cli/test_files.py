import json
from contextlib import contextmanager
from importlib.metadata import version

import pytest
from typer.testing import CliRunner

from fix_specs.quickfix_xml import read_xml
from fwbsim.cli import app
from tests.support.line import expect
from tests.support.manual import blocks
from tests.support.t7 import order
from tests.support.venue import threaded_venue

MARKET_DATA = "262=m|263=0|264=0|267=2|269=0|269=1|146=1|55=SAP"


def fwbsim(*arguments):
    return CliRunner().invoke(app, [str(each) for each in arguments], catch_exceptions=False)


def test_version():
    assert fwbsim("--version").stdout == f"fwbsim {version('fwbsim')}\n"


@pytest.mark.parametrize("command", ["bot", "certify", "grade"])
def test_the_other_commands_are_mounted(command):
    result = fwbsim(command, "--help")
    assert result.exit_code == 0
    assert f"fwbsim {command}" in result.stdout


def test_check_prints_the_resolved_configuration_and_warns_apart(tmp_path):
    (tmp_path / "v.toml").write_text(
        "instrument_defaults.tick = 0.05\n[[instruments]]\nisin = 'de0007164600'\n"
        "reference_price = 200.10\nbest_executors = ['NOBODY']"
    )
    result = fwbsim("check", tmp_path / "v.toml")
    (instrument,) = json.loads(result.stdout)["instruments"]
    assert instrument.items() >= {
        *{"isin": "DE0007164600", "reference_price": "200.1", "tick": "0.05"}.items(),
        *{"model": "continuous", "market_order_interruption_seconds": 60}.items(),
    }
    assert result.exit_code == 0
    assert result.stderr.startswith("warning: ")


@pytest.mark.parametrize("command", ["check", "instruments"])
def test_a_missing_file_is_one_line(command, tmp_path):
    result = fwbsim(command, tmp_path / "none")
    assert (result.exit_code, result.stdout) == (1, "")
    assert result.stderr == f"error: {tmp_path / 'none'}: No such file or directory\n"


def test_init_never_overwrites(tmp_path):
    (tmp_path / "client.cfg").write_text("mine")
    result = fwbsim("init", tmp_path)
    assert (result.exit_code, "client.cfg exists" in result.stderr) == (1, True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@contextmanager
def started(folder, *options):
    """Real QuickFIX and a venue, each with the files that `init` writes. Only the port differs."""
    from tests.support.quickfix_client import QuickFixClient, quickfix

    assert fwbsim("init", *options).exit_code == 0
    lines = (folder / "client.cfg").read_text().splitlines()
    keys = dict(line.split("=", 1) for line in lines if "=" in line and not line.startswith("#"))
    begin_string = keys["BeginString"]
    settings = quickfix.SessionSettings("client.cfg")
    assert settings.has(quickfix.SessionID(begin_string, "BROKER1", "XETR"))
    logon = "|".join(value for key, value in keys.items() if key.startswith("LogonTag"))
    dictionaries = [folder / (keys.get("DataDictionary") or keys["AppDataDictionary"])]
    with threaded_venue((folder / "venue.toml").read_text("utf-8")) as venue:
        assert keys.pop("SocketConnectPort") == str(venue.server.config.venue.fix_port)
        with QuickFixClient(venue.fix_port, "", begin_string, dictionaries, logon, keys) as client:
            yield client, venue


@pytest.mark.parametrize("version", [None, "FIX.4.2", "FIXT.1.1"])
def test_quickfix_trades_with_what_init_writes(tmp_path, monkeypatch, version):
    monkeypatch.chdir(tmp_path)
    with started(tmp_path, *(("--begin-string", version) if version else ())) as (client, _):
        *_, fill = client.send("D", "11=a|21=1|55=SAP|54=1|38=10|40=1|60=<now>")
        (refusal,) = client.send("D", "11=b|21=1|55=SAP|54=1|38=10|40=2|44=0.001|60=<now>")
        assert "W" in [message.msg_type for message in client.send("V", MARKET_DATA)]
    fill.check("8", "39=2|31=200.1")
    assert "29(3)" in refusal[58] and refusal.raw.isascii()


@pytest.mark.parametrize("release", ["13.1", "14.1"])
def test_and_with_what_it_writes_for_t7(tmp_path, monkeypatch, release):
    monkeypatch.chdir(tmp_path)
    with started(tmp_path, "--dialect", "t7", "--release", release) as (client, venue):
        client.admin[0].check("A", {1408: release})
        expect(client.send("BE", "553=101|923=u|924=1"), "BF|926=1")
        expect(client.send("D", order("a", "40=1")), "8|150=F|39=2|31=200.1")
        expect(client.send("D", order("b", "44=199|18=6")), "8|150=0|18=H 6")
        (sap,) = venue.server.config.exchange.instruments
    assert sap.trade_at_close == 300 * 10**9
    assert not read_xml(list(tmp_path.glob("*.xml"))).fields[18].values


def test_the_manual_prints_the_settings_that_init_writes(tmp_path):
    fwbsim("init", tmp_path)
    written = (tmp_path / "client.cfg").read_text().splitlines()
    (printed, *_) = blocks("clients.md", "ini")
    assert printed.split() == [line for line in written if line and not line.startswith("#")]


def test_only_release_14_1_has_its_new_fields():
    old, new = (
        fwbsim("dictionary", "--dialect", "t7", *more) for more in ([], ["--release", "14.1"])
    )
    assert ('"31625"' in old.stdout, '"31625"' in new.stdout) == (False, True)
    assert "add --dialect t7" in fwbsim("dictionary", "--release", "14.1").stderr


@pytest.mark.parametrize(
    ("options", "begin_string", "message"),
    [
        ("--begin-string FIX.4.2", "FIX.4.2", b"D"),
        ("--begin-string FIXT.1.1", "FIXT.1.1", b"AF"),
        ("--begin-string FIX.4.4 --dialect t7", "FIX.4.4", b"UCA"),
    ],
)
def test_dictionary_prints_xml_that_reads_back(tmp_path, options, begin_string, message):
    (tmp_path / "d.xml").write_text(fwbsim("dictionary", *options.split()).stdout)
    dictionary = read_xml([tmp_path / "d.xml"])
    assert dictionary.version.begin_string == begin_string
    assert message in dictionary.messages


def test_t7_has_no_dictionary_in_another_version():
    result = fwbsim("dictionary", "--dialect", "t7", "--begin-string", "FIX.4.2")
    assert (result.exit_code, "over FIX.4.4" in result.stderr) == (1, True)


def test_instruments_prints_an_object_a_line(tmp_path):
    (tmp_path / "i.csv").write_text("isin,tick\nDE0007164600,0.05\nDE0007236101,mifid_6\n")
    assert list(map(json.loads, fwbsim("instruments", tmp_path / "i.csv").stdout.splitlines())) == [
        {"isin": "DE0007164600", "currency": "EUR", "tick": "0.05"},
        {"isin": "DE0007236101", "currency": "EUR", "tick": "mifid_6"},
    ]
