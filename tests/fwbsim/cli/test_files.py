import json
from importlib.metadata import version

import pytest
from typer.testing import CliRunner

from fix_specs.quickfix_xml import read_xml
from fwbsim.cli import app
from tests.support.venue import threaded_venue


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


def test_quickfix_trades_with_what_init_writes(tmp_path, monkeypatch):
    from tests.support.quickfix_client import QuickFixClient, quickfix

    monkeypatch.chdir(tmp_path)
    assert fwbsim("init").exit_code == 0
    settings = quickfix.SessionSettings("client.cfg")
    assert settings.has(quickfix.SessionID("FIX.4.4", "BROKER1", "XETR"))
    lines = (tmp_path / "client.cfg").read_text().splitlines()
    keys = dict(line.split("=") for line in lines if "=" in line and not line.startswith("#"))
    with threaded_venue((tmp_path / "venue.toml").read_text()) as venue:
        assert keys.pop("SocketConnectPort") == str(venue.server.config.venue.fix_port)
        dictionaries = [tmp_path / keys["DataDictionary"]]
        with QuickFixClient(venue.fix_port, "", "FIX.4.4", dictionaries, settings=keys) as client:
            *_, fill = client.send("D", "11=a|55=SAP|54=1|38=10|40=1|60=<now>")
    fill.check("8", "39=2|31=200.1")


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
