"""The routes, and runs that do not go as planned."""

import asyncio
import shutil
from contextlib import asynccontextmanager

import httpx
import pytest

from fwbsim.certify.reference.client import ReferenceClient
from fwbsim.certify.stage.scene import Patience
from tests.support.certification import cases, certify_together, new_run, not_passed, steps


def outcomes(run):
    return [result.outcome for result in run.progress.results.values()]


@asynccontextmanager
async def started(run, client_type=ReferenceClient):
    """With a client that is logged on, and does only what its engine does by itself."""
    async with (
        run,
        client_type(
            "BROKER1", "standard", port=run.server.fix_port, heartbeat_seconds=30
        ) as client,
    ):
        running = asyncio.create_task(run.runner.run())
        yield client
        await running


def test_test_code_reads_steps_skips_and_stops_over_http():
    run = new_run(cases("limit-order", "cancel", "replace", "gap"))

    async def main():
        async with started(run) as client, httpx.AsyncClient(trust_env=False, timeout=60) as http:
            url = f"{run.server.url}/api/certification"
            for path in ("", "/step"):
                assert (await http.get(url + path)).status_code == 401
            assert (await http.post(url + "/stop")).status_code == 401
            http.headers["authorization"] = f"Bearer {run.server.token}"

            async def step(after, wait=30):
                return (await http.get(f"{url}/step?after={after}&wait={wait}")).json()

            first = await step(0)
            assert first == await step(0, wait=0)
            assert (
                first["prompt"] == "Buy SAP: a limit order, quantity 100, limit 199.5. Call it A."
            )
            assert (await step(first["id"], wait=0))["action"] == "wait"
            assert (await http.get(f"{url}/step?wait=61")).status_code == 422
            await client.take(first)

            second = await step(first["id"])
            late = await http.post(f"{url}/skip", json={"case": "limit-order"})
            assert late.status_code == 409
            assert "the running case is cancel" in late.json()["detail"]
            await http.post(f"{url}/skip", json={"case": "cancel"})
            third = await step(second["id"])
            assert (await http.get(url)).json()["case"] == third["case"] == "replace"
            await http.post(f"{url}/stop")
            assert (await step(third["id"]))["arguments"] == {"verdict": "incomplete"}

    asyncio.run(main())
    assert outcomes(run) == ["passed", "skipped", "not_run", "not_run"]
    assert run.progress.results["gap"].reason == "the run was stopped on request"


def test_a_client_that_never_logs_on_passes_nothing_and_learns_why():
    run = new_run(cases("cancel", "gap"), patience=Patience(logon=0.1))

    async def main():
        async with run:
            with pytest.raises(ConnectionError):
                await ReferenceClient("NOBODY", "standard", port=run.server.fix_port).start()
            await run.runner.run()

    asyncio.run(main())
    cause = "SenderCompID (49) 'NOBODY' is not known"
    reason = f"the client did not log on within 0.1 s; the last Logon was refused: {cause}"
    assert not_passed(run.progress.results) == {"cancel": reason, "gap": reason}
    assert f"A Logon was refused: {cause}" in run.output.getvalue()


def test_a_client_that_goes_away_fails_its_case_and_leaves_the_rest_not_run():
    run = new_run(cases("limit-order", "cancel", "gap"), patience=Patience(0.1, 60, 30))

    async def main():
        async with started(run) as client:
            async for step in steps(run):
                if step["case"] == "limit-order":
                    await client.take(step)
                else:
                    client.disconnect()
                    await client.stop()

    asyncio.run(main())
    assert not_passed(run.progress.results) == {
        "cancel": ["The session ended: connection lost"],
        "gap": "the client did not log on again within 0.1 s",
    }


def test_a_run_that_nobody_follows_ends_after_three_cases():
    chosen = cases("limit-order", "cancel", "replace", "iceberg")
    run = new_run(chosen, patience=Patience(60, 0.01, 30))

    async def main():
        async with started(run):
            pass

    asyncio.run(main())
    assert outcomes(run) == ["failed", "failed", "failed", "not_run"]
    (finding,) = run.progress.results["cancel"].findings
    assert finding.summary == "The client sent no NewOrderSingle (35=D)"
    assert finding.differences[0].received == "none within 0.01 s"


def test_a_client_that_cannot_stay_connected_ends_the_run():
    class Brittle(ReferenceClient):
        def answer_test_request(self, request):
            self.disconnect()

    (results,) = certify_together([(new_run(cases("cancel")), Brittle, {})])
    assert "lost 5 connections before a case could start" in not_passed(results)["cancel"]


def test_a_guided_run_prompts_in_the_terminal_and_the_console():
    playwright = pytest.importorskip("playwright.async_api")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("Chromium is not installed")
    run = new_run(cases("limit-order", "cancel", "replace"), guided=True)

    async def main():
        async with playwright.async_playwright() as driver, started(run) as client:
            offline = ["--disable-background-networking", "--disable-component-update"]
            browser = await driver.chromium.launch(executable_path=chromium, args=offline)
            page = await browser.new_page()
            await page.goto(f"{run.server.url}/#/certification?token={run.server.token}")
            await page.get_by_text("Buy SAP: a limit order, quantity 100, limit 199.5.").wait_for()
            client.send("D", {11: "<i>a</i>", 55: "SAP", 54: 1, 38: 90, 40: 2, 44: "199.5"})
            await page.get_by_text("OrderQty (38) is 90, and should be 100").wait_for()
            await page.get_by_text("11=<i>a</i>").first.wait_for()
            await page.get_by_role("button", name="Skip this case").click()
            await page.get_by_role("heading", name="An order gets a new limit").wait_for()
            await page.get_by_role("button", name="Retry limit-order").click()
            await page.get_by_text("Buy SAP: a limit order, quantity 200, limit 199.5.").wait_for()
            await page.get_by_role("button", name="Stop the run").click()
            await page.get_by_text("The run is over: 0 passed, 1 failed, 1 skipped").wait_for()

    asyncio.run(main())
    printed = run.output.getvalue()
    assert "[1/3] A limit order rests, and is filled\n" in printed
    assert "  > Buy SAP: a limit order, quantity 100, limit 199.5. Call it A.\n" in printed
    assert "  skipped cancel\n" in printed
