import io
import json
import os

import pytest

from gateway.logs import configure_logs, log


@pytest.fixture
def stream():
    return io.StringIO()


def test_a_line_is_readable_and_a_clients_text_cannot_forge_another(stream):
    configure_logs(stream=stream)
    log.warning("logon refused", session="A\n12:00:00 \x1b[31mforged")
    (line,) = stream.getvalue().splitlines()
    assert "logon refused" in line and "session=" in line and line.isprintable()


def test_json_is_one_object_a_line_from_the_level_given(stream):
    configure_logs(json=True, level="warning", stream=stream)
    log.info("logged on")
    log.warning("logon refused", session="A\nB")
    event = json.loads(stream.getvalue())
    assert event.pop("timestamp").endswith("Z")
    assert event == {"event": "logon refused", "level": "warning", "session": "A\nB"}


@pytest.mark.parametrize("as_json", [False, True])
def test_a_traceback_shows_no_local_variable(stream, as_json):
    configure_logs(json=as_json, stream=stream)
    password = "hunter" + str(2)
    try:
        raise KeyError(55)
    except KeyError:
        log.exception("the application failed")
    assert "KeyError: 55" in stream.getvalue() and password not in stream.getvalue()


def test_a_log_that_cannot_be_written_loses_only_those_lines(stream):
    class Full(io.StringIO):
        def write(self, text):
            if "first" in text:
                raise OSError(28, "No space left on device")
            return super().write(text)

    configure_logs(stream=(full := Full()))
    log.error("first")
    log.error("second")
    assert "second" in full.getvalue()


def test_a_pipe_that_nobody_reads_costs_lines_which_are_counted(stream):
    reading, writing = os.pipe()
    with os.fdopen(reading) as reader, os.fdopen(writing, "w") as pipe:
        configure_logs(json=True, stream=pipe)
        for _ in range(3_000):
            log.warning("logon refused", cause="x" * 1_000)
        events = []
        while len(events) + sum(event.get("count", 1) - 1 for event in events) < 3_000:
            events.append(json.loads(reader.readline()))
    kept = [event for event in events if event["event"] == "logon refused"]
    dropped = sum(event.get("count", 0) for event in events)
    assert dropped > 1_500 and len(kept) + dropped == 3_000
