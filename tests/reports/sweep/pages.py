"""Read a finished page."""

import html
import json
import re
from functools import cached_property

from bs4 import BeautifulSoup

SCRIPT = re.compile(r"<script.*?</script>", re.DOTALL)
TABLE = re.compile(r"<table.*?</table>", re.DOTALL)


def words(element):
    return " ".join(element.get_text().split())


def texts(element, selector):
    return [words(match) for match in element.select(selector)]


def without_tags(markup, joint=""):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", joint, markup)).split())


def table_rows(markup):
    """Of the first table, by its headings. Its cells have no end tags, which parsers would nest."""
    head, *rows = re.split(r"<tr\b[^>]*>", TABLE.search(markup)[0])[1:]
    headings = [without_tags(cell) for cell in re.split(r"<th\b[^>]*>", head)[1:]]
    return [
        dict(zip(headings, map(without_tags, re.split(r"<td\b[^>]*>", row)[1:]), strict=True))
        for row in rows
    ]


class Page:
    def __init__(self, path):
        self.source = path.read_text(encoding="utf-8")
        self.markup = SCRIPT.sub("", self.source)

    @cached_property
    def soup(self):
        """Without scripts and tables, which are most of a page."""
        return BeautifulSoup(TABLE.sub("", self.markup), "html.parser")

    @cached_property
    def data(self):
        return json.loads(re.search(r'id="data">(.*?)</script>', self.source, re.DOTALL)[1])

    def rows_after(self, mark):
        """Of the first table from the tag that holds this text on."""
        start = self.markup.rindex("<", 0, self.markup.index(mark) + 1)
        return table_rows(self.markup[start:])
