"""A loopback HTTP server that misbehaves on request."""

import hashlib
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        server.requests.append((self.path, dict(self.headers)))
        if server.faults and (fault := server.faults.pop(0)):
            return fault(self)
        body = server.files.get(urlsplit(self.path).path)
        if body is None:
            return self.answer(404)
        body = body(self) if callable(body) else body
        etag = f'"{hashlib.sha256(body).hexdigest()}"'
        if self.headers.get("If-None-Match") == etag:
            return self.answer(304)
        return self.answer(200, body, ETag=etag)

    def do_POST(self):
        self.server.posts.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
        self.answer(200)

    def answer(self, status, body=b"", length=None, **headers):
        self.server.statuses.append(status)
        self.send_response(status)
        self.send_header("Content-Length", str(length or len(body)))
        for name, value in headers.items():
            self.send_header(name.replace("_", "-"), value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


class Server(ThreadingHTTPServer):
    """Serves `files` by path, after answering one request with each of `faults` (None: none)."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.files, self.faults, self.requests, self.statuses = {}, [], [], []
        self.posts = []
        self.closing = threading.Event()

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self.shutdown()
        self.server_close()


def status(code, **headers):
    return lambda handler: handler.answer(code, **headers)


def stall(handler):
    handler.server.closing.wait(5)


def cut_short(handler):
    handler.answer(200, b"Province/State,Country", length=5000)


def web_page(handler):
    handler.answer(200, b"<!DOCTYPE html><html><body>Service unavailable</body></html>")
