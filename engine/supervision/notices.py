"""What the Management Board publishes: to the whole market, and for the record."""

from engine.events import Notice
from engine.ledger import Ledger


def publish(ledger: Ledger, what: str, instrument: str, text: str) -> None:
    isin = instrument.partition(".")[0]
    notice = Notice(ledger.now, f"{what}: {isin}", text.rstrip(), instrument)
    ledger.events.append(notice)
    ledger.archive("notice", instrument, notice)
