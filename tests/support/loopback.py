"""What the stand-ins for IBM and Braket share: an HTTP server on loopback, faults and hooks.

A vendor's server subclasses ``LoopbackServer`` and supplies ``dispatch``, ``refusal``, ``finish``
and ``environment``. Tests drive every vendor through the same face.
"""

import contextlib
import json
import socket
import threading
from collections import defaultdict, deque
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, unquote, urlsplit

ROUTES = ("submit", "status", "results", "search")
REFUSALS = ("5xx", "429", "quota", "auth")
FAULTS = (*REFUSALS, "drop", "hang", "5xx-after-store", "drop-after-store", "hang-after-store")
OUTCOMES = ("failed", "cancelled", "short")


@dataclass
class Request:
    method: str
    path: str  # percent-decoded
    query: dict  # name -> list of values
    headers: object  # case-insensitive
    body: bytes

    def json(self):
        return json.loads(self.body)


@dataclass
class Reply:
    body: object = b""  # bytes and str go as they are, all else as JSON
    status: int = 200
    headers: dict = field(default_factory=dict)


@dataclass
class StoredJob:
    id: str
    tag: str
    shots: int  # asked for, over all circuits
    state: str = "queued"  # or running, done, failed, cancelled
    billed: bool = True  # False once it is cancelled before it ran
    outcome: str | None = None  # ``next_outcome`` as it stood on submission
    payload: object = None  # the vendor's own: circuits, results


class LoopbackServer:
    """Attributes:
    jobs: Every job stored, in order.
    hold: While true, new jobs stay queued until ``release()``.
    next_outcome: One of ``OUTCOMES``, for the next job stored and no other.
    requests: ``(route, Request)`` for everything received.
    """

    device = ""
    secrets = ()

    def __init__(self):
        self.lock = threading.RLock()
        self._wake = threading.Event()
        self._crashes = []
        self.reset()

    def dispatch(self, request):
        """Return ``(route, act)``: one of ``ROUTES`` or None, and a function that gives a Reply.

        Only ``act()`` may change anything. It runs under ``self.lock``.
        """
        raise NotImplementedError

    def refusal(self, fault, request):
        """Return the vendor's Reply for one of ``REFUSALS``."""
        raise NotImplementedError

    def finish(self, job):
        """Simulate a queued job and set its ``state``, obeying ``job.outcome`` (failed, short)."""
        raise NotImplementedError

    def environment(self, home):
        """Save an account under ``home``; return the variables that lead a process here."""
        raise NotImplementedError

    def lead_here(self, home, monkeypatch):
        """Point this process at the server for the length of one test."""
        for name, value in self.environment(home).items():
            monkeypatch.setenv(name, value)

    def __enter__(self):
        self._http = _Http(("127.0.0.1", 0), _Handler)
        self._http.owner = self
        self.url = f"http://127.0.0.1:{self._http.server_port}"
        threading.Thread(target=self._http.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._wake.set()
        self._http.shutdown()
        self._http.server_close()
        self._raise_crash()

    def reset(self):
        """Forget jobs, faults and hooks, and hang up on hanging requests."""
        with self.lock:
            self._wake.set()
            self._wake = threading.Event()
            self._faults = defaultdict(deque)
            self._hooks = defaultdict(list)
            self.jobs = []
            self.requests = []
            self.hold = False
            self.next_outcome = None
        self._raise_crash()

    def fail_next(self, route, fault, times=1):
        if route not in ROUTES or fault not in FAULTS:
            raise ValueError(f"unknown route or fault: {route}, {fault}")
        with self.lock:
            self._faults[route].extend([fault] * times)

    def mend(self):
        """Drop the faults that are still to come."""
        with self.lock:
            self._faults.clear()

    def on(self, route, callback, when="before"):
        """Call ``callback()`` once, before or after the request takes effect, then reply."""
        if route not in ROUTES or when not in ("before", "after"):
            raise ValueError(f"unknown route or moment: {route}, {when}")
        with self.lock:
            self._hooks[route, when].append(callback)

    def release(self):
        with self.lock:
            self.hold = False
            for job in self.jobs:
                if job.state in ("queued", "running"):
                    self._run(job)

    def store(self, job):
        """Accept a job, and run it at once unless ``hold`` is set."""
        job.outcome, self.next_outcome = self.next_outcome, None
        self.jobs.append(job)
        if not self.hold:
            self._run(job)

    def cancel(self, job):
        """Cancel a job that has not ended, and say whether it had not."""
        if job.state not in ("queued", "running"):
            return False
        job.billed = job.state == "running"
        job.state = "cancelled"
        return True

    def _run(self, job):
        if job.outcome == "cancelled":
            self.cancel(job)
        else:
            self.finish(job)

    def _answer(self, request):
        """Return the Reply, or None to hang up without one."""
        route, act = self.dispatch(request)
        with self.lock:
            self.requests.append((route, request))
            fault = self._faults[route].popleft() if self._faults[route] else ""
            wake = self._wake
        self._call_hooks(route, "before")
        if wake.is_set():  # The test that it belongs to has ended.
            return None
        reply = None
        if not fault or fault.endswith("-after-store"):
            with self.lock:
                reply = act()
            self._call_hooks(route, "after")
        fault = fault.removesuffix("-after-store")
        if fault == "hang":
            wake.wait()
        if fault in ("hang", "drop"):
            return None
        return self.refusal(fault, request) if fault else reply

    def _call_hooks(self, route, when):
        with self.lock:
            callbacks = self._hooks.pop((route, when), [])
        for callback in callbacks:
            callback()

    def _raise_crash(self):
        """A bug in a stand-in must fail the test, not pass for a fault."""
        crashes, self._crashes = self._crashes, []
        if crashes:
            raise crashes[0]


class _Http(ThreadingHTTPServer):
    request_queue_size = 64


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def handle(self):
        with contextlib.suppress(ConnectionError):  # tests kill clients
            super().handle()

    def serve(self):
        length = int(self.headers.get("Content-Length") or 0)
        body = self.rfile.read(length)
        url = urlsplit(self.path)
        request = Request(self.command, unquote(url.path), parse_qs(url.query), self.headers, body)
        try:
            reply = self.server.owner._answer(request) if len(body) == length else None
        except Exception as error:
            self.server.owner._crashes.append(error)
            reply = Reply({"message": f"the stand-in crashed: {error!r}"}, 400)
        self.close_connection = True
        if reply is None:
            with contextlib.suppress(OSError):
                self.connection.shutdown(socket.SHUT_RDWR)
            return
        content = reply.body if isinstance(reply.body, bytes | str) else json.dumps(reply.body)
        content = content.encode() if isinstance(content, str) else content
        self.send_response(reply.status)
        headers = {"Content-Type": "application/json", "Connection": "close", **reply.headers}
        for name, value in {**headers, "Content-Length": len(content)}.items():
            self.send_header(name, str(value))
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(content)

    do_GET = do_POST = do_PUT = do_HEAD = do_DELETE = serve

    def log_message(self, *_):
        pass
