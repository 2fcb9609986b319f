"""The examples in the manual's pages on the t7 dialect and on instrument files."""

from gateway.config import parse_config
from gateway.config.listing import read_rows
from tests.support.line import expect
from tests.support.manual import blocks
from tests.support.t7 import T7Rig


def test_the_first_order_goes_as_shown():
    line = T7Rig(config=blocks("t7.md", "toml")[0]).connect("BROKER1")
    transcript = [text[5:].removesuffix("|...") for text in blocks("t7.md", "")[0].splitlines()]
    assert len(transcript) == 6
    for sent, answer in zip(transcript[::2], transcript[1::2], strict=True):
        expect(line.send(*sent.split("|", 1)), answer)


def test_the_filter_and_override_work_on_the_exchanges_file(shared):
    config = parse_config(
        blocks("instruments.md", "toml")[0], folder=shared / "outside/deutsche-boerse"
    )
    prices = {item.symbol: item.reference_price for item in config.exchange.instruments}
    assert (prices["SAP"], prices["DBK"]) == (200 * 10**8, None)
    assert "XD4" not in prices


def test_the_file_of_ones_own_is_read(tmp_path):
    (tmp_path / "list.csv").write_text(*blocks("instruments.md", "csv"))
    sap, _ = read_rows(tmp_path / "list.csv")
    assert sap.values["designated_sponsors"] == ["SPONSOR1", "SPONSOR2"]
