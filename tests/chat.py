"""Loopback webhooks that refuse what Slack, Teams and Discord document that they refuse."""

import json
from urllib.parse import parse_qs, urlsplit

from tests.server import Handler, Server

SECRET_PATH = "T0P/s3cretpath"


def slack(raw, body, query):
    return 200 if isinstance(body.get("text"), str) and body["text"] else 400


def teams(raw, body, query):
    if len(raw.decode().encode("utf-16-le")) > 28 * 1024:
        return 413
    attachments = body.get("attachments")
    if body.get("type") != "message" or not attachments:
        return 400
    for attachment in attachments:
        card = attachment["content"]
        is_card = attachment["contentType"] == "application/vnd.microsoft.card.adaptive"
        if not (is_card and card["type"] == "AdaptiveCard" and card["version"] and card["body"]):
            return 400
    return 202


def discord(raw, body, query):
    if not 0 < len(body.get("content", "").encode("utf-16-le")) // 2 <= 2000:
        return 400
    return 200 if query.get("wait") == ["true"] else 204


SERVICES = {"slack": slack, "teams": teams, "discord": discord}


class ChatHandler(Handler):
    def do_POST(self):
        server = self.server
        raw = self.rfile.read(int(self.headers["Content-Length"]))
        if server.faults and (fault := server.faults.pop(0)):
            return fault(self)
        if server.is_down:
            return self.answer(500, f"No {self.path}".encode())
        body = json.loads(raw)
        status = SERVICES[server.service](raw, body, parse_qs(urlsplit(self.path).query))
        if status < 300:
            server.posts.append(body)
        return self.answer(status)


class Chat(Server):
    """`posts` holds only the bodies that it took."""

    def __init__(self):
        super().__init__()
        self.RequestHandlerClass = ChatHandler
        self.hook = f"{self.url}/{SECRET_PATH}"
        self.service, self.is_down = "slack", False

    def take(self):
        posts, self.posts = self.posts, []
        return posts


def shown(body):
    """The text that a reader of the channel sees."""
    if "attachments" in body:
        return "\n".join(block["text"] for block in body["attachments"][0]["content"]["body"])
    return body.get("content") or body["text"]
