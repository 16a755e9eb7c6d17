import json
import logging

import pytest

from streamer.worker.monitoring import logs


@pytest.fixture(autouse=True)
def own_logger(monkeypatch):
    monkeypatch.setattr(logs, "logger", logging.Logger("test"))
    monkeypatch.setattr(logs, "_secrets", set())


@pytest.mark.parametrize("as_json", [False, True])
def test_a_line_cannot_be_forged_and_holds_no_secret(capsys, as_json):
    logs.send_to_stderr(as_json)
    logs.hide(["hunter2"])
    logs.log("rejected", detail="hunter2\n2026-01-01 info stop \x1b[2J\u2028")
    line = capsys.readouterr().err.removesuffix("\n")
    assert line.isprintable()
    assert "hunter2" not in line
    assert "rejected" in line


def test_a_flood_is_cut_to_a_few_lines_and_counted(capsys, monkeypatch):
    logs.send_to_stderr(as_json=True)
    throttle = logs.Throttle(lines=3, seconds=10)
    for now, sort in [*[(0, "invalid")] * 100, (1, "unmatched"), (11, "invalid")]:
        monkeypatch.setattr(logs.time, "monotonic", lambda now=now: now)
        throttle.warn("rejected", sort, reason=sort)
    lines = [json.loads(line) for line in capsys.readouterr().err.splitlines()]
    assert [line["reason"] for line in lines] == ["invalid"] * 3 + ["unmatched", "invalid"]
    assert lines[-1]["suppressed"] == 97
