"""Real processes are killed, interrupted and raced; each job is still billed once."""

import threading
import time

import pytest

from support.children import Child


@pytest.mark.parametrize(
    ("route", "when", "stored"),
    [
        ("search", "before", 0),
        ("submit", "after", 1),
        ("status", "before", 1),
        ("results", "after", 1),
    ],
    ids=["before sending", "before the reply", "while waiting", "while fetching"],
)
def test_killed(cloud, route, when, stored):
    child = Child(f"{cloud.line} --yes")
    cloud.server.on(route, child.kill, when)
    assert child.start().outcome() is None
    assert len(cloud.server.jobs) == stored
    cloud.assert_whole(cloud.resume())


def killed_with_a_request_on_its_way(cloud):
    """The job reaches the provider only after the next process has had time to look for it."""
    child = Child(f"{cloud.line} --yes")
    cloud.server.on("submit", lambda: (child.kill(), time.sleep(1.5)))
    assert child.start().outcome() is None


def test_killed_while_sending(cloud, monkeypatch):
    killed_with_a_request_on_its_way(cloud)
    monkeypatch.setenv("WSL_HW_TIMEOUT", "5")
    cloud.assert_whole(cloud.resume())


def test_killed_while_sending_and_then_cancelled(cloud, monkeypatch):
    cloud.server.hold = True
    killed_with_a_request_on_its_way(cloud)
    monkeypatch.setenv("WSL_HW_TIMEOUT", "5")
    assert cloud.do("cancel latest --json").json["status"] == "cancelled"
    assert [(job.state, job.billed) for job in cloud.server.jobs] == [("cancelled", False)]


@pytest.mark.parametrize("cloud", ["braket-tasks"], indirect=True)
@pytest.mark.parametrize("route", ["submit", "results"])
def test_killed_between_tasks(cloud, route):
    child, server = Child(f"{cloud.line} --yes"), cloud.server
    server.on(route, lambda: server.on(route, child.kill, "after"), "after")
    assert child.start().outcome() is None
    assert len(cloud.planned) > 2
    assert cloud.planned[0]["state"] == ("queued" if route == "submit" else "done")
    cloud.assert_whole(cloud.resume())


@pytest.mark.parametrize("route", ["submit", "status"])
def test_ctrl_c_leaves_the_job_running(cloud, route):
    child = Child(f"{cloud.line} --yes")
    cloud.server.hold = True
    cloud.server.on(route, child.interrupt, "after")
    stopped = cloud.heard(child.start().outcome())
    assert stopped.code == 130 and f"wsl-hw resume {cloud.folder.name}" in stopped.err
    assert [job.state for job in cloud.server.jobs] == ["queued"]
    cloud.server.release()
    cloud.assert_whole(cloud.resume())


def test_two_resumes_at_once(cloud):
    server, again = cloud.server, threading.Event()
    server.fail_next("submit", "quota")
    assert cloud.run().code == 1
    # The first request is slow to arrive, which leaves a rival every chance to send its own.
    server.on("submit", lambda: (server.on("submit", again.set), again.wait(2)))
    rivals = [Child("resume latest --json").start() for _ in range(2)]
    first, second = (cloud.heard(rival.outcome()) for rival in rivals)
    cloud.assert_whole(first)
    assert second.json == first.json
