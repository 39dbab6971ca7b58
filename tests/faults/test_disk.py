"""The disk fills up, or files in the store are damaged."""

import errno
import json
import os

import pytest


@pytest.fixture
def disk(monkeypatch):
    """Data is found not to fit when it is flushed, as on most file systems."""

    class Disk:
        full = False

        def fill(self):
            self.full = True

    def fsync(handle, flush=os.fsync):
        if state.full:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        flush(handle)

    state = Disk()
    monkeypatch.setattr(os, "fsync", fsync)
    return state


def test_with_a_full_disk_nothing_is_sent(cloud, disk):
    disk.fill()
    stopped = cloud.run()
    assert stopped.code == 1 and "No space left" in stopped.err
    assert not cloud.server.jobs and not any((cloud.store / "runs").iterdir())


def test_nor_is_it_by_a_resume(cloud, disk):
    cloud.server.fail_next("submit", "quota")
    cloud.run()
    disk.fill()
    assert "No space left" in cloud.resume().err and not cloud.server.jobs


@pytest.mark.parametrize("route", ["submit", "results"])
def test_a_disk_that_fills_up_later_loses_nothing(cloud, disk, route):
    cloud.server.on(route, disk.fill)
    stopped = cloud.run()
    assert stopped.code == 1 and "No space left" in stopped.err
    assert f"wsl-hw resume {cloud.folder.name}" in stopped.err
    disk.full = False
    cloud.assert_whole(cloud.resume())


def cut_short(text):
    return text[: len(text) // 2]


def with_a_stray_circuit(text):
    record = json.loads(text)
    record["jobs"][0]["circuits"][0] = 999
    return json.dumps(record)


def with_ragged_scales(text):
    record = json.loads(text)
    record["design"]["reached"].append([1.0, 2.0, 3.0])
    return json.dumps(record)


def test_a_damaged_record_hides_no_other_and_an_old_copy_mends_it(cloud):
    cloud.server.fail_next("submit", "quota")
    cloud.run()
    file = cloud.folder / "record.json"
    unsent, bad = file.read_text(), cloud.folder.name
    assert cloud.resume("--no-wait").code == 0
    good = cloud.do("run x --qubits 2 --method exact --device aer --shots 500 --json").json["id"]
    for damage in (with_ragged_scales, with_a_stray_circuit, cut_short):
        file.write_text(damage(unsent))
        listed = {run["id"]: run["status"] for run in cloud.do("runs --json").json}
        assert listed == {good: "done", bad: "damaged"}
    stopped = cloud.do(f"resume {bad}")
    assert stopped.code == 1 and "damaged" in stopped.err
    assert cloud.server.jobs[0].tag.startswith(stopped.err.split()[-1].rstrip("."))

    file.write_text(unsent)
    mended = cloud.do(f"resume {bad} --json").json
    [job] = cloud.server.jobs
    assert (mended["status"], mended["shots"]) == ("done", job.shots)


def test_damaged_counts_are_fetched_again(cloud, monkeypatch):
    monkeypatch.setenv("WSL_HW_TIMEOUT", "8")
    first = cloud.run()
    [file] = (cloud.folder / "counts").iterdir()
    file.write_text(cut_short(file.read_text()))
    shown = cloud.do("show latest")
    assert shown.code == 1 and "at no cost: wsl-hw resume" in shown.err
    cloud.server.fail_next("results", "5xx", 4)
    again = cloud.resume()
    cloud.assert_whole(again)
    assert again.json == first.json
