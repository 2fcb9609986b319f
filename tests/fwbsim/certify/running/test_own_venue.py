"""`--config`: a broker's own instruments, sessions and rules."""

import re
from decimal import Decimal

import pytest
from typer.testing import CliRunner

from fwbsim.certify.cli import app
from fwbsim.certify.reference.client import ReferenceClient
from tests.support.certification import (
    WAIT_FOR_A_HEARTBEAT,
    cases,
    certify_together,
    every_case,
    new_run,
    not_passed,
)
from tests.support.manual import blocks

(MANUAL,) = blocks("certification.md", "toml")
SECOND = '[[sessions]]\ncomp_id = "ACME2"\nmember = "ACME"\n'
MODELS = (
    "continuous continuous mini_auction auction market_maker specialist market_maker specialist"
)


def written(folder, text, name="venue.toml"):
    (folder / name).write_text(text)
    return str(folder / name)


def invoke(*arguments):
    result = CliRunner().invoke(app, arguments)
    return result.exit_code, result.output


def test_every_case_passes_on_coarse_ticks_and_round_lots_with_three_sessions(tmp_path):
    text = MANUAL.partition("[[instruments]]")[0] + SECOND
    for number, model in enumerate(MODELS.split()):
        text += f'[[instruments]]\nisin = "DE000TEST0{number}0"\nmodel = "{model}"\n'
        text += f'symbol = "X{number}"\nreference_price = 49.95\ntick = "mifid_2"\nround_lot = 50\n'
        text += {6: 'quote_provider = "ACME"\n', 7: 'specialist = "ACME"\n'}.get(number, "")
    chosen = [case for name, case in every_case().items() if name not in WAIT_FOR_A_HEARTBEAT]
    run = new_run(chosen, config=written(tmp_path, text), strict=True)
    (results,) = certify_together([(run, ReferenceClient, {})])
    fine = ["fine-prices", "fine-prices-in-market-data", "minimum-quantity"]
    assert not_passed(results) == dict.fromkeys(fine, "needs an instrument with a tick under 0.01")
    assert "second-session" in results
    assert any("ACME-COPY Exec" in line.name for line in results["drop-copy"].transcript)


def test_a_fill_on_the_drop_copy_counts_once(tmp_path):
    class Doubling(ReferenceClient):
        def add_session(self, comp_id, role):
            super().add_session(comp_id, role)
            self.further[comp_id].on_message = lambda report: copied.append(int(report.get(32, 0)))

        async def take(self, step):
            if step["action"] == "sell":
                self.trader.blotter.orders[-1].filled += sum(copied)
            await super().take(step)

    copied, run = [], new_run(cases("drop-copy"), config=written(tmp_path, MANUAL))
    (results,) = certify_together([(run, Doubling, {})])
    assert "OrderQty (38) is 110, and should be 55" in not_passed(results)["drop-copy"][0]


def test_a_tag_that_the_brokers_own_rules_require_must_be_there(tmp_path):
    config = written(tmp_path, MANUAL.replace("D = [60]", "D = [1]"))
    run = new_run(cases("limit-order", "customer-order"), config=config)
    (failed,) = not_passed(certify_together([(run, ReferenceClient, {})])[0]).items()
    assert failed[0] == "limit-order"
    assert "Account (1)" in failed[1][0]


def test_cases_take_their_prices_from_the_instrument(tmp_path):
    code, listed = invoke("list", "--steps", "--config", written(tmp_path, MANUAL))
    assert code == 0
    assert "instrument LHA\n" in listed
    assert "client buy 100 @ 12.46 as A\n  other sell 100 @ 12.46\n" in listed
    prices = {Decimal(price) for price in re.findall(r"@ (\d[\d.]*)", listed)}
    assert all(price % Decimal("0.002") == 0 and 12 < price < 13 for price in prices)
    assert any(price % Decimal("0.01") for price in prices)


@pytest.mark.parametrize(
    ("lines", "understood"),
    [
        ("client buy 5 @ 12.498", "client buy 5 @ 12.498"),
        ("instrument de0008232125\nclient buy 5 @ 199.5", "client buy 5 @ 199.5"),
        ("client buy 5 @ 199.5", "client buy 5 @ 12.46"),
    ],
)
def test_a_case_of_ones_own_keeps_its_prices_unless_they_are_ours(tmp_path, lines, understood):
    scenario = written(tmp_path, f"case a\n{lines}", "s")
    expected = f"case a: a\n  instrument LHA\n  {understood}\n\n"
    assert invoke("check", scenario, "--config", written(tmp_path, MANUAL)) == (0, expected)


@pytest.mark.parametrize(
    ("lines", "options", "cause"),
    [
        ("client buy 5 @ 12.499", [], "line 2: the price 12.499 is off the tick, which is 0.002"),
        ("client buy 5 @ 200 instrument=SIE", [], "needs a second instrument"),
        ("client heartbeat", ["--symbol", "LAH"], "there is no 'LAH'; did you mean LHA?"),
        ("client heartbeat", ["--comp-id", "ACME-COPY"], "no session that can trade has the comp"),
    ],
)
def test_what_does_not_fit_the_venue_is_named(tmp_path, lines, options, cause):
    scenario, config = written(tmp_path, f"case a\n{lines}", "s"), written(tmp_path, MANUAL)
    code, printed = invoke("check", scenario, "--config", config, *options)
    assert code == 2
    assert cause in printed
