"""The columns of Deutsche Börse's allTradableInstruments file, as instrument keys."""

import math
import re
from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import partial
from itertools import count
from typing import Final

from engine.basics.phases import Model
from engine.basics.prices import MAX_PRICE, MAX_QUANTITY, SCALE, Price
from engine.basics.settings import SecurityType
from engine.basics.ticks import TickTable
from gateway.instrument_files.cells import BadCell, Notation, Source, flag, items, was_made_a_date
from gateway.instrument_files.own_columns import currency
from gateway.instrument_files.sheet import Sheet, folded, quoted

# Its columns that serve filters only, without case and punctuation. Two look like keys.
_UNREAD: Final = re.compile(
    "e?mdi.*|eobi.*|miccode|.*ccpeligible.*|productassignmentgroupdescription|designatedsponsor"
    "|pricerangevalue|numberofdecimaldigits|marketsegment.*|clearinglocation|primarymarketmiccode"
    "|.*reportingmarket|cumexindicator|marketmaker.*|regulatoryliquidinstrument|partitionid"
    "|ticksizeband|securitysubtype|(issue|.*couponpayment|firsttrading|lasttrading)date|underlying"
    "|(flat|cover)indicator|couponrate|poolfactor|indexationcoefficient|accruedinterest.*"
    "|countryofissue|insubscription|strikeprice|instrumentauctiontype|specialist|.*usergroup"
    "|quotingperiod(start|end)|(warrant|deposit)type|singlesidedquotesupport|liquidityclass"
    "|volatilitycorridor.*|disableonbooktrading|securityclassificationvalue|besteligible"
    "|midpointexecutionvenueid|crossmatchinstructiondefault|upperpricelimit[0-9]+"
    "|settlementcurrency|specialistmemberid"
)
_SIGNS: Final = "Instrument Status", "Mnemonic", "Tick Size 1", "Trading Model Type", "MIC Code"
_PRODUCT_STATUS: Final = "Product Status", "Market Segment Status"
_NOT_ACTIVE: Final = re.compile("inactive|suspended|published|expired|pendingdeletion|knock.*")
_TYPES: Final = {
    "cs": SecurityType.SHARE,
    "etf": SecurityType.ETF,
    "etn": SecurityType.ETP,
    "etc": SecurityType.ETP,
    "fun": SecurityType.FUND,
    "bond": SecurityType.BOND,
    "war": SecurityType.STRUCTURED_PRODUCT,
    "sr": SecurityType.OTHER,
    "other": SecurityType.OTHER,
}
_MODELS: Final = {  # The first pattern that fits counts.
    "specialist": Model.SPECIALIST,
    "issuer|marketmaker": Model.MARKET_MAKER,
    "miniauction": Model.MINI_AUCTION,
    "^continuous(?!auction)": Model.CONTINUOUS,
    "auction": Model.AUCTION,
}
_AMOUNTS: Final = {
    "maximum_value": "Maximum Order Value",
    "iceberg_minimum_value": "Minimum Iceberg Total Volume",
    "iceberg_minimum_peak_value": "Minimum Iceberg Display Volume",
    "hidden_minimum_value": "Pre-trade LIS Value",
    "maximum_spread_percent": "Price Range Percentage",
    "dynamic_range_percent": "FloatPctVolaInterruptionLimit",
    "dynamic_range_absolute": "FloatAbsVolaInterruptionLimit",
    "static_range_percent": "FixedPctVolaInterruptionLimit",
    "static_range_absolute": "FixedAbsVolaInterruptionLimit",
}
_QUANTITIES: Final = {
    "round_lot": "Minimum Tradable Unit",
    "minimum_quantity": "Minimum Order Quantity",
    "maximum_quantity": "Maximum Order Quantity",
    "minimum_quote_size": "Minimum Quote Size",
}


def is_exchange_file(sheet: Sheet) -> bool:
    return sheet.find(*_SIGNS) is not None


def filter_columns(sheet: Sheet) -> set[int]:
    return {column for column, name in enumerate(sheet.names) if _UNREAD.fullmatch(folded(name))}


def exchange_sources(sheet: Sheet, notation: Notation) -> Iterator[Source]:
    """Columns come and go between releases, so each is optional and found by its name.

    ISIN, WKN, Currency, Product ID and Instrument ID are named as keys, and so are read as such.
    """
    dates = (column for column, name in enumerate(sheet.names) if folded(name).endswith("date"))
    notation.date_columns.update(dates)
    plain: dict[tuple[str, str], Callable[[str], object]] = {
        ("currency", "Settlement Currency"): currency,
        ("name", "Instrument"): str,
        ("group", "Product Assignment Group"): str,
        ("model", "Trading Model Type"): _model,
        ("percent_quoted", "Unit of Quotation"): lambda cell: folded(cell) == "percent",
        ("settlement_days", "Settlement Period"): notation.whole,
        ("open_auction_book", "Closed Book Indicator"): lambda cell: not flag(cell),
        ("publish_surplus", "Market Imbalance Indicator"): flag,
        ("designated_sponsors", "Designated Sponsor Member ID"): items,
        ("midpoint", "MidpointTrading"): flag,
        ("maturity", "Maturity Date"): notation.date,
    }
    for (key, name), read in plain.items():
        if (column := sheet.find(name)) is not None:
            yield Source(key, (column,), read)
    for key, name in (_AMOUNTS | _QUANTITIES).items():
        if (column := sheet.find(name)) is not None:
            notation.number_columns.add(column)
            unit = "%" if key.endswith("_percent") else "EUR"
            read_number = partial(_amount, unit=unit) if key in _AMOUNTS else _size
            yield Source(key, (column,), partial(read_number, notation))
    if (column := sheet.find("Mnemonic")) is not None:
        yield Source("symbol", (column,), partial(_mnemonic, sheet, column))
    if (column := sheet.find("Instrument Type")) is not None:
        yield Source("security_type", (column,), partial(_security_type, sheet, column))
    if columns := _present(sheet.find("Instrument Status"), sheet.find(*_PRODUCT_STATUS)):
        yield Source("suspended", columns, partial(_is_suspended, sheet, columns))
    columns = _present(sheet.find("Specialist Member ID"), sheet.find("Trading Model Type"))
    if len(columns) == 2:
        yield Source("specialist", columns, partial(_provider, Model.SPECIALIST))
        yield Source("quote_provider", columns, partial(_provider, Model.MARKET_MAKER))
    if columns := tuple(_tick_columns(sheet)):
        notation.number_columns.update(columns)
        yield Source("tick", columns, partial(_tick_table, notation))


def _present(*columns: int | None) -> tuple[int, ...]:
    return tuple(column for column in columns if column is not None)


def _amount(notation: Notation, cell: str, unit: str = "") -> Decimal | None:
    """The exchange writes 0 for a limit that does not apply."""
    if (number := notation.number(cell, unit)) < 0:
        raise BadCell(cell, "is negative")
    return number or None


def _size(notation: Notation, cell: str) -> int | None:
    """Some bonds trade in fractions of a unit, and the venue only in whole ones."""
    if re.fullmatch("[1-9][0-9]{0,2}[.,][0-9]{3}", cell):
        return notation.whole(cell)
    return min(math.ceil(_amount(notation, cell) or 0), MAX_QUANTITY) or None


def _model(cell: str) -> str:
    for pattern, model in _MODELS.items():
        if re.search(pattern, folded(cell)):
            return model.value
    raise BadCell(cell, "is no trading model, such as Continuous or ContinuousAuctionSpecialist")


def _provider(wanted: Model, members: str, model: str) -> str | None:
    return next(iter(items(members)), None) if members and _model(model) == wanted else None


def _security_type(sheet: Sheet, column: int, cell: str) -> str:
    if folded(cell) not in _TYPES:
        sheet.warn(column, f"the type {quoted(cell)} is unknown, and read as other")
    return _TYPES.get(folded(cell), SecurityType.OTHER).value


def _is_suspended(sheet: Sheet, columns: tuple[int, ...], *cells: str) -> bool:
    others = {c: cell for c, cell in zip(columns, cells, strict=True) if cell.lower() != "active"}
    for column, cell in others.items():
        if cell and not _NOT_ACTIVE.fullmatch(folded(cell)):
            sheet.warn(column, f"the status {quoted(cell)} is unknown, and read as suspended")
    return any(others.values())


def _mnemonic(sheet: Sheet, column: int, cell: str) -> str | None:
    """Undo what a spreadsheet makes of 096, 3E1 and 10AM. JUN3 and 3JUN become the same date."""
    if cell.isalnum():
        return cell.zfill(3) if cell.isdigit() else cell
    if found := re.fullmatch(r"([1-9])(?:[.,]([0-9]*?)0*)?E\+0?([0-9]+)", cell, re.IGNORECASE):
        digits = found[2] or ""
        return f"{found[1]}{digits}E{int(found[3]) - len(digits)}"
    if found := re.fullmatch(r"0?([0-9]+):00(?::00)? ?([AP]M)", cell):
        return found[1] + found[2]
    if was_made_a_date(cell):
        text = f"a spreadsheet has made {quoted(cell)} of the mnemonic, so there is no symbol"
        sheet.warn(column, text)
        return None
    return cell


def _tick_columns(sheet: Sheet) -> Iterator[int]:
    """Tick, limit, tick, limit. The first limit is called the maximum, though it is the lowest."""
    for number in count(1):
        if (tick := sheet.find(f"Tick Size {number}")) is None:
            return
        yield tick
        names = ["Upper Price Limit Max"] * (number == 1) + [f"Upper Price Limit {number}"]
        if (limit := sheet.find(*names)) is not None:
            yield limit
        elif sheet.find(f"Tick Size {number + 1}") is not None:
            raise sheet.error(sheet.header_line, tick, f"the column '{names[0]}' is missing")


def _tick_table(notation: Notation, *cells: str) -> TickTable | None:
    """A band reaches up to its limit. The last may have none."""
    prices = [_price(notation, cell, position) for position, cell in enumerate(cells)]
    while prices and not prices[-1]:
        prices.pop()
    rows: list[tuple[Price, Price]] = []
    start = 0
    for position, price in enumerate(prices):
        if position % 2 == 0:
            if not price:
                raise BadCell(cells[position], "is no tick, which must be above 0", position)
            if rows and price < rows[-1][1]:
                text = f"is finer than the tick for lower prices, {quoted(cells[position - 2])}"
                raise BadCell(cells[position], text, position)
            rows.append((start, price))
        elif price <= start:
            raise BadCell(cells[position], "is not above the price limit before it", position)
        else:
            start = price
    # A spreadsheet rounds the last limit, 9999999999.9999, up to a price that is too long.
    highest = MAX_PRICE if len(prices) % 2 else min(start, MAX_PRICE)
    return TickTable(rows, highest) if rows else None


def _price(notation: Notation, cell: str, position: int) -> Price:
    try:
        scaled = (_amount(notation, cell) or Decimal(0)) * SCALE if cell else Decimal(0)
    except BadCell as error:
        error.position = position
        raise
    if scaled != scaled.to_integral_value():
        raise BadCell(cell, "has more than 8 decimal places", position)
    return int(scaled)
