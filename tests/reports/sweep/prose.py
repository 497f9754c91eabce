"""What holds on every page: its links lead somewhere, and nothing raw is left in its words."""

import html
import posixpath
import re
from urllib.parse import parse_qs, unquote, urlsplit

from tests.reports.sweep.pages import TABLE, without_tags

RAW = re.compile(
    r"\b(?:nan|NaN|NaT|inf|null|undefined)\b"
    r"|\bNone\b(?! (?:of|is|was)\b)"
    r"|(?<![\d.,])1 (?:day|week|month|year|region|alert|alarm|forecast|model|note|date|other)s\b"
    r"|(?<![\w=-])\d{4}-\d\d-\d\d(?![\w-]|\.\w)"
    r"|[{}]| ,|\.\.(?!\.)"
)
FOR_MACHINES = re.compile(r"<(pre|code|head)\b.*?</\1>", re.DOTALL)


def check_page(report, name):
    markup = report.page(name).markup
    prose = without_tags(FOR_MACHINES.sub("", TABLE.sub("", markup)).replace("</p>", " "))
    check_words(report, name, prose)
    for link in set(re.findall(r'(?:href|src)="([^"]+)"', report.page(name).source)):
        with report.problems.at(name, link):
            check_link(report, name, urlsplit(html.unescape(link)))


def check_words(report, name, prose):
    raw_names = [signal for _, signal in report.signals if "_" in signal]
    raw_names += [code for code in report.regions if re.fullmatch(r"[A-Z]{2}-\w+", code)]
    matches = [*RAW.finditer(prose)]
    if raw_names:
        matches += re.finditer(rf"(?<![\w-])(?:{'|'.join(raw_names)})(?![\w.-]\w)", prose)
    for match in matches:
        context = prose[max(match.start() - 60, 0) : match.end() + 30]
        report.problems.append(f"{name}: {context!r}: {match[0]!r} is not for readers")


def check_link(report, name, link):
    if link.scheme:
        return
    path = posixpath.join(posixpath.dirname(name), unquote(link.path))
    target = posixpath.normpath(path) if link.path else name
    assert (report.folder / target).is_file()
    if view := parse_qs(link.fragment):
        assert (view["source"][0], view["signal"][0]) in report.views
    elif anchor := unquote(link.fragment):
        markup = report.page(target).markup
        assert f'id="{anchor}"' in markup or f'data-signal="{anchor}"' in markup
