"""A stand-in for InfluxDB 2 and 3, which Debian does not have, and for replies that are hard to provoke."""

import gzip
import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple


class Request(NamedTuple):
    path: str
    headers: dict
    lines: list
    time: float


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_POST(self):
        lines = gzip.decompress(self.rfile.read(int(self.headers["Content-Length"]))).decode().splitlines()
        self.server.requests.append(Request(self.path, dict(self.headers), lines, time.monotonic()))
        status, body, *headers = self.server.answer(lines) or (204, "")
        if status is None:
            self.close_connection = True
            return
        if status == 204:
            self.server.stored += lines
        body = (body if isinstance(body, str) else json.dumps(body)).encode()
        self.send_response(status)
        for header in [*headers, ("Content-Length", str(len(body)))]:
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


class ScriptedInflux(ThreadingHTTPServer):
    """`answer(lines)` gives (status, body, *headers), or None to store them. A status of None hangs up."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.requests, self.stored, self.answer = [], [], lambda lines: None

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def handle_error(self, *_):
        pass  # a client that has timed out is gone when the reply is written
