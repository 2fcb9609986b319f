"""Instrument CSV: it is refused by name, or its rows make a configuration or a clear error."""

from contextlib import suppress

from fuzz._support import as_file, nothing_swallowed
from gateway.config import ConfigError, parse_config
from gateway.config.listing import read_rows
from gateway.instrument_files import InstrumentFileError

EXCHANGE = """\
Market:;XETR
Date Last Update:;02.05.2019
Product Status;Instrument Status;Instrument;ISIN;Product ID;Instrument ID;Mnemonic;\
Trading Model Type;Instrument Type;Tick Size 1;Upper Price Limit Max;Tick Size 2;\
Upper Price Limit 2;Currency;Designated Sponsor Member ID;Minimum Tradable Unit;\
Maximum Order Value;FloatPctVolaInterruptionLimit;Unit of Quotation;Maturity Date
Active;Active;ALPHA;US0000000011;1;11;ALP;Continuous;CS;0.001;10;0.005;999999;USD;A#B#;1;9000;2;;
Active;Published;B;DE0000000025;2;12;BET;Auction;BOND;0.01;500;;;EUR;;1000;;;Percent;2031-05-04
"""
OWN = """\
isin,name,reference_price,tick,maximum_quantity,designated_sponsors,percent_quoted,maturity,model
DE0007164600,"Müller, Söhne",1234.5,mifid_6,1000000,A#B,false,,continuous
DE0001102580,Bund,99.125,0.0001,,,true,2032-02-15,auction
"""
GERMAN = """\
Meine Werte;;;;
ISIN;Reference Price;Maximum Quantity;Percent Quoted;Maturity
DE0007164600;1.234,50 €;1.000.000;FALSCH;15.02.2032
"""


def seeds() -> list[bytes]:
    texts = (EXCHANGE, EXCHANGE.replace("0.0", "0,0"), OWN, GERMAN)
    saved = [GERMAN.encode("cp1252"), GERMAN.replace(";", "\t").encode("utf-16")]
    return [*(text.encode() for text in texts), *saved]


@nothing_swallowed()
def run(data: bytes) -> None:
    path = as_file(data, "instruments.csv")
    try:
        rows = read_rows(path)
    except InstrumentFileError as error:
        assert path.name in str(error)
        return
    assert all("isin" in row.values and row.columns for row in rows)
    with suppress(ConfigError):
        parse_config({"instrument_files": [{"path": str(path)}]})
