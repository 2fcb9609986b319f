"""Real QuickFIX, which keeps its numbers, against a session that resets them at every logon."""

from tests.support.quickfix_client import QuickFixClient, stock_dictionaries
from tests.support.venue import threaded_venue

CONFIG = """
[[members]]
id = "M"
[[sessions]]
comp_id = "A"
member = "M"
reset_on_logon = true
[[instruments]]
isin = "DE0007164600"
symbol = "SAP"
reference_price = 200
"""
ORDER = "55=SAP|54=1|38=10|40=2|44=199|60=<now>"


def test_it_takes_up_the_reset_and_trades_on(shared):
    dictionaries = stock_dictionaries(shared, "FIX.4.4")
    with (
        threaded_venue(CONFIG) as venue,
        QuickFixClient(venue.fix_port, "A", "FIX.4.4", dictionaries) as client,
    ):
        client.send("D", f"11=first|{ORDER}")
        client.go_offline()
        client.go_online()
        (report,) = client.send("D", f"11=second|{ORDER}")
        assert (report[11], report[150]) == ("second", "0")
        logons = [message for message in client.admin if message.msg_type == "A"]
        assert [(logon[34], logon[141]) for logon in logons] == [("1", None), ("1", "Y")]
        assert [level.quantity for level in venue.book("SAP").bids] == [20]
