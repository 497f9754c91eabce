"""Download a whole data set from a Socrata portal, such as CDC's."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import urlencode

from epidb.errors import InputError
from epidb.ingest.addresses import public_url
from epidb.ingest.download import TOKEN_HEADER, Downloader, DownloadError
from epidb.ingest.reading.files import File
from epidb.ingest.reading.typed import check_size

PAGE_ROWS = 25_000
RESOURCE = re.compile(r"(?P<portal>.+)/resource/(?P<dataset>\w{4}-\w{4})\.json")


@dataclass(frozen=True)
class Socrata:
    downloader: Downloader
    token: str | None = field(default=None, repr=False)
    version: int = 2
    where: str = ""
    """A condition that the rows must meet, in Socrata's query language."""

    def get(self, url: str, fields: Sequence[str] = (), previous: File | None = None) -> File:
        """All the records at an address that matches `RESOURCE`, as one JSON file.

        Pages are stable only in a stated order, and a portal may send fewer rows than asked, so
        the rows are counted before and after.
        """
        if self.version == 3 and not self.token:
            raise InputError(
                "Version 3 of Socrata's API needs a token. Set EPIDB_SOCRATA_TOKEN, or set "
                "socrata_version to 2."
            )
        # The count's ETag would not change with a revised value; the data set's date does.
        known = previous and File(previous.origin, previous.content, None, previous.modified)
        first = self._ask(url, "count(*)", previous=known)
        if previous and first is known:
            return previous
        count, records = self._count(url, first), list[dict[str, Any]]()
        check_size(first, count, 1)
        size = PAGE_ROWS
        while len(records) < count:
            page = self._records(url, self._ask(url, ",".join(fields) or "*", len(records), size))
            if not page:
                break
            size = size if records else len(page)
            records += page
        last = self._ask(url, "count(*)")
        if (self._count(url, last), last.modified) != (count, first.modified):
            raise DownloadError(url, "the data set changed while it was being read")
        if len(records) != count:
            raise DownloadError(url, f"it sent {len(records):,} of its {count:,} rows")
        return File(
            public_url(url),
            json.dumps(records, separators=(",", ":")).encode(),
            None,
            first.modified,
        )

    def _ask(
        self, url: str, select: str, offset: int = 0, size: int = 0, previous: File | None = None
    ) -> File:
        query: dict[str, Any]
        if self.version == 3:
            parts = RESOURCE.fullmatch(url)
            assert parts
            address = f"{parts['portal']}/api/v3/views/{parts['dataset']}/query.json"
            query = {
                "query": f"SELECT {select}"
                + (f" WHERE {self.where}" if self.where else "")
                + (" ORDER BY :id" if size else "")
            }
            query |= {"pageNumber": offset // size + 1, "pageSize": size} if size else {}
        else:
            address, query = url, {"$select": select}
            query |= {"$where": self.where} if self.where else {}
            query |= {"$order": ":id", "$limit": size, "$offset": offset} if size else {}
        try:
            headers = {TOKEN_HEADER: self.token} if self.token else {}
            return self.downloader.get(f"{address}?{urlencode(query)}", previous, headers)
        except DownloadError as error:
            hint = {
                429: "; a token in EPIDB_SOCRATA_TOKEN raises the limit",
                403: "; check EPIDB_SOCRATA_TOKEN",
            }
            raise DownloadError(
                url, error.cause + hint.get(error.status or 0, ""), error.status
            ) from None

    def _records(self, url: str, file: File) -> list[dict[str, Any]]:
        try:
            records = json.loads(file.content)
        except ValueError:
            what = "a web page" if file.content.lstrip().startswith(b"<") else "broken JSON"
            raise DownloadError(url, f"it answered with {what} instead of data") from None
        if not isinstance(records, list) or not all(isinstance(record, dict) for record in records):
            raise DownloadError(url, "it answered with something other than a list of records")
        return records

    def _count(self, url: str, file: File) -> int:
        try:
            [record] = self._records(url, file)
            return int(
                next(value for name, value in record.items() if name.lower().startswith("count"))
            )
        except (ValueError, TypeError, StopIteration):
            raise DownloadError(url, "it gave no row count") from None
