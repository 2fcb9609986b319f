"""Retrying a case, resuming a run, and what a guided run keeps to itself."""

import asyncio

import httpx
import pytest

from fwbsim.certify.reference.client import ReferenceClient
from fwbsim.certify.report.files import ReportError
from fwbsim.certify.running.resume import Resumption
from fwbsim.certify.scenarios.grammar import FORMS
from tests.support.certification import cases, certify_together, new_run, not_passed, own


def test_a_retry_has_other_answers_and_the_report_gives_the_attempt():
    run, told = new_run(cases("order-on-behalf", "cancel"), guided=True), []

    class Learning(ReferenceClient):
        async def take(self, step):
            if step["case"] == "cancel" and len(told) == 1:
                assert run.progress.retry()
                return
            if step["action"] == "sell":
                told.append(self.trader.value(step["arguments"]["quantity"]))
                step["arguments"]["quantity"] = told[-1] if told[1:] else 1
            await super().take(step)

    (results,) = certify_together([(run, Learning, {})])
    assert not_passed(results) == {}
    assert told == [15, 30]
    assert results["order-on-behalf"].reason == "at attempt 2"


def test_a_guided_run_does_not_give_the_answers_away():
    run, shown = (
        new_run(
            own(
                "case a\nclient buy 90 @ 199 as A\nother sell 37 @ 199\nclient sell A.filled @ 201"
            ),
            guided=True,
        ),
        [],
    )

    class Looking(ReferenceClient):
        async def take(self, step):
            if step["action"] == "sell":
                async with http(run) as api:
                    shown.append((await api.get("/api/certification")).json()["cases"])
            await super().take(step)

    assert not_passed(certify_together([(run, Looking, {})])[0]) == {}
    assert "[what A has filled in all]" in run.output.getvalue()
    assert "37" not in f"{run.output.getvalue()} {shown}"
    assert shown[0][0]["steps_done"] == 2


def http(run):
    headers = {"authorization": f"Bearer {run.server.token}"}
    return httpx.AsyncClient(base_url=run.server.url, headers=headers, trust_env=False, timeout=60)


def test_test_code_can_decline_only_what_would_be_refused():
    run, answers = new_run(own("case a\nclient buy 1 @ 199\nclient buy 2 @ 199.005 refused")), []

    class Declining(ReferenceClient):
        async def take(self, step):
            if step["action"] == "buy":
                async with http(run) as api:
                    answer = await api.post("/api/certification/decline", json={"step": step["id"]})
                answers.append(answer.status_code)
            if 204 not in answers:
                await super().take(step)

    assert not_passed(certify_together([(run, Declining, {})])[0]) == {}
    assert answers == [409, 204]


def test_the_steps_are_typed_in_openapi_and_a_misspelt_declaration_is_refused():
    async def main():
        async with new_run(cases("cancel")) as run, http(run) as api:
            misspelt = await api.get("/api/certification/step?declares=positon")
            return misspelt, (await api.get("/openapi.json")).json()["components"]["schemas"]

    misspelt, schemas = asyncio.run(main())
    assert (misspelt.status_code, "did you mean position?" in misspelt.text) == (422, True)
    assert set(schemas["Action"]["enum"]) == {*FORMS["client"], "wait", "finished"}
    options = {name for form in FORMS["client"].values() for name in form.options.split()}
    untold = {"refused", "bounded", "inner", "days"}
    assert options - untold <= schemas["StepArguments"]["properties"].keys()
    assert "filled" in schemas["ValueField"]["enum"]


def test_a_resumed_run_repeats_only_what_has_not_passed(tmp_path):
    path, asked = tmp_path / "run.json", []

    def attempt(chosen, clumsy, **settings):
        class Client(ReferenceClient):
            async def take(self, step):
                asked.append(step["case"])
                if step["case"] == clumsy:
                    step["arguments"]["quantity"] = 1
                await super().take(step)

        run = new_run(chosen, **settings)
        resumption = Resumption(path, run.progress)
        asked.clear()
        (results,) = certify_together([(run, Client, {})])
        resumption.save()
        return results

    chosen = cases("limit-order", "cancel")
    assert list(not_passed(attempt(chosen, "cancel"))) == ["cancel"]
    results = attempt(chosen, "")
    assert (not_passed(results), set(asked)) == ({}, {None, "cancel"})
    assert results["limit-order"].transcript
    assert results["limit-order"].reason.startswith("in the run of 20")

    attempt([*own("case limit-order\nclient buy 2 @ 199"), chosen[1]], "")
    assert set(asked) == {None, "limit-order"}
    with pytest.raises(ReportError, match="Checks was default, and is now strict"):
        attempt(chosen, "", strict=True)
    path.write_text("<testsuites/>")
    with pytest.raises(ReportError, match="was not written by --resume"):
        attempt(chosen, "")
    assert path.read_text() == "<testsuites/>"
