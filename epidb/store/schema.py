"""The tables of what publishers said: regions, files, releases and observations.

Each kind of result has its table beside its writer and reader, in `epidb.store.results`. Alembic
alone creates tables, and a test keeps the two in step. The public interface is the views.
"""

from sqlalchemy import (
    Boolean,
    Column,
    Date,
    DateTime,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    UniqueConstraint,
)

from epidb.domain.quantiles import QUANTILES

metadata = MetaData()
"""What every table belongs to. `epidb.store.tables` lists them all."""

regions = Table(
    "regions",
    metadata,
    Column("code", Text, primary_key=True),
    Column("name", Text, nullable=False),
    Column("level", Text, nullable=False),
    Column("parent", Text),
    Column("population", Double),
    Column("latitude", Double),
    Column("longitude", Double),
    Column("aliases", Text, nullable=False),
)

# Those of `epidb.domain.populations`, for the regions in use, so that the views can show them.
built_in_populations = Table(
    "built_in_populations",
    metadata,
    Column("region", ForeignKey("regions.code"), primary_key=True),
    Column("people", Double, nullable=False),
    Column("year", Integer, nullable=False),
    Column("source", Text, nullable=False),
)

covariates = Table(
    "covariates",
    metadata,
    Column("region", ForeignKey("regions.code"), primary_key=True),
    Column("name", Text, primary_key=True),
    Column("value", Double, nullable=False),
    Column("snapshot_id", ForeignKey("snapshots.id"), nullable=False),
)

# A row each time a population, a coordinate or a covariate changes. `regions` and `covariates`
# hold the latest. `added` is the data version from which it is known.
facts = Table(
    "facts",
    metadata,
    Column("region", ForeignKey("regions.code"), primary_key=True),
    Column("name", Text, primary_key=True),
    Column("added", Integer, primary_key=True),
    Column("issued", Date, nullable=False),
    Column("value", Double, nullable=False),
    Column("snapshot_id", ForeignKey("snapshots.id")),
    Column("retracted", Integer),
    Index("ix_facts_added", "added"),
    sqlite_with_rowid=False,
)

# A file as it was received. `content` is gzip, and empty for a line list. With a `base_id`, it is
# instead the file's differences from that snapshot. `data/archive.py` writes and reads both forms.
snapshots = Table(
    "snapshots",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("source", Text, nullable=False),
    Column("origin", Text, nullable=False),
    Column("sha256", Text, nullable=False),
    Column("size", Integer, nullable=False),
    Column("fetched_at", DateTime, nullable=False),
    Column("content", LargeBinary, nullable=False),
    Column("base_id", Integer),
    UniqueConstraint("source", "sha256", name="uq_snapshots"),
)

# What an address last gave, with the validators for a conditional request.
downloads = Table(
    "downloads",
    metadata,
    Column("url", Text, primary_key=True),
    Column("snapshot_id", ForeignKey("snapshots.id"), nullable=False),
    Column("etag", Text),
    Column("modified", Text),
)

# Addresses of ended sources that their publishers have taken down.
retired_downloads = Table("retired_downloads", metadata, Column("url", Text, primary_key=True))

# What one file said on one issue date. Its id is the data version that it made.
releases = Table(
    "releases",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("snapshot_id", ForeignKey("snapshots.id"), nullable=False),
    Column("source", Text, nullable=False),
    Column("issued", Date, nullable=False),
    Column("digest", Text, nullable=False),
    Column("signal", Text, nullable=False),
    Column("period", Integer, nullable=False),
    Column("first_date", Date, nullable=False),
    Column("last_date", Date, nullable=False),
    Column("family", Text, nullable=False),
    Column("complete", Boolean, nullable=False),  # speaks for every series of its family
    Column("first_change", Date),  # the span of dates whose values it changed
    Column("last_change", Date),
    Column("ingested_at", DateTime, nullable=False),
    Column("ingest", Integer),  # the first data version that its file made
    # Here and in other tables: the data version from which it is void.
    Column("retracted", Integer),
    Index("ix_releases_source", "source", "issued"),
)

# Whose reader stored each source. A user's own table has the publisher 'table'.
sources = Table(
    "sources",
    metadata,
    Column("name", Text, primary_key=True),
    Column("publisher", Text, nullable=False),
    Column("late_after", Integer),  # days, if the user has said
)

# A row each time a signal's type is set. `added` is the data version from which it holds.
signals = Table(
    "signals",
    metadata,
    Column("source", Text, primary_key=True),
    Column("name", Text, primary_key=True),
    Column("added", Integer, primary_key=True),
    Column("kind", Text, nullable=False),
    Column("label", Text, nullable=False),
    Column("disease", Text),
    Column("outcome", Text),
    Column("stratum", Text),
    Column("is_input", Boolean, nullable=False),
    Column("period", Integer, nullable=False),
    Column("retracted", Integer),
)

# The sums of signals that runs have had, each as it was last defined. See data/wholes.py.
summed_signals = Table(
    "summed_signals",
    metadata,
    Column("source", Text, primary_key=True),
    Column("name", Text, primary_key=True),
    Column("kind", Text, nullable=False),
    Column("label", Text, nullable=False),
    Column("disease", Text),
    Column("outcome", Text),
    Column("stratum", Text),
    Column("period", Integer, nullable=False),
)

series = Table(
    "series",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("source", Text, nullable=False),
    Column("region", ForeignKey("regions.code"), nullable=False),
    Column("signal", Text, nullable=False),
    Column("period", Integer, nullable=False),
    Column("cumulative", Boolean, nullable=False),
    Column("family", Text, nullable=False),  # the kind of file it comes in
    Column("retracted", Integer),  # set while all that it had is retracted, and for a whole
    UniqueConstraint("region", "signal", "source", name="uq_series"),
)

# The dates of a series that a release speaks for: a value it lacks there is withdrawn.
scopes = Table(
    "scopes",
    metadata,
    Column("release_id", ForeignKey("releases.id"), primary_key=True),
    Column("series_id", ForeignKey("series.id"), primary_key=True),
    Column("first_date", Date, primary_key=True),
    Column("last_date", Date, nullable=False),
    sqlite_with_rowid=False,
)

# A row per change; a null value is a withdrawal. `release_id` and `issued` say when the publisher
# made the change, `added` and `retired` between which data versions the row was part of history.
# No foreign keys: checking them row by row would double the cost of an ingest.
observations = Table(
    "observations",
    metadata,
    Column("series_id", Integer, primary_key=True),
    Column("date", Date, primary_key=True),
    Column("release_id", Integer, primary_key=True),
    Column("added", Integer, primary_key=True),
    Column("issued", Date, nullable=False),
    Column("value", Double),
    Column("retired", Integer),
    sqlite_with_rowid=False,
)

# What looks wrong in the data. Most rows are rebuilt from the latest values after each ingest.
checks = Table(
    "checks",
    metadata,
    Column("source", Text, nullable=False),
    Column("region", Text),
    Column("signal", Text),
    Column("kind", Text, nullable=False),
    Column("date", Date, nullable=False),
    Column("value", Double),
    Column("message", Text, nullable=False),
    Column("release_id", Integer),  # set where one release is the cause
    Index("ix_checks", "source", "signal", "region"),
    Index("ix_checks_date", "date"),
)

flags = Table(
    "flags",
    metadata,
    Column("source", Text, primary_key=True),
    Column("first_date", Date, primary_key=True),
    Column("last_date", Date, nullable=False),
    Column("flag", Text, nullable=False),
)

# How each of a user's tables was read. `text` is TOML, and `flags` JSON.
plans = Table(
    "plans",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("source", Text, nullable=False),
    Column("ingest", Integer, nullable=False),
    Column("file_name", Text, nullable=False),
    Column("header", Text, nullable=False),
    Column("flags", Text, nullable=False),
    Column("text", Text, nullable=False),
)

# A release that a night kept back, whole or in part.
holds = Table(
    "holds",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("source", Text, nullable=False),
    Column("snapshot_id", ForeignKey("snapshots.id"), nullable=False),
    Column("origin", Text, nullable=False),
    Column("digest", Text, nullable=False),  # of its values as they were read
    Column("issued", Date, nullable=False),
    Column("held_at", DateTime, nullable=False),
    Column("data_version", Integer, nullable=False),  # any release after it arrived later
    Column("is_whole", Boolean, nullable=False),
    Column("partial_ingest", Integer),  # the ingest that stored the rest of the file
    Column("state", Text, nullable=False),
    Column("decided_at", DateTime),
    Column("content", LargeBinary),  # see held_content.py; null if the file could not be read
)

hold_reasons = Table(
    "hold_reasons",
    metadata,
    Column("hold_id", ForeignKey("holds.id"), primary_key=True),
    Column("position", Integer, primary_key=True),
    Column("kind", Text, nullable=False),
    Column("message", Text, nullable=False),
    Column("signal", Text),
    Column("region", Text),
)

# A row each time an event is marked, revised or withdrawn. See epidb/store/data/events.py.
event_versions = Table(
    "event_versions",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),
    Column("event_id", Integer, nullable=False),
    Column("source", Text),  # here and for the region and the signal, null means all
    Column("region", Text),
    Column("signal", Text),
    Column("with_parts", Boolean, nullable=False),
    Column("kind", Text, nullable=False),
    Column("first_date", Date, nullable=False),
    Column("last_date", Date, nullable=False),
    Column("note", Text, nullable=False),
    Column("is_withdrawal", Boolean, nullable=False),
    Column("issued", Date, nullable=False),
    Column("is_dated", Boolean, nullable=False),  # the user gave the issue date
    Column("snapshot_id", ForeignKey("snapshots.id")),
    Column("ingested_at", DateTime, nullable=False),
    Column("added", Integer, nullable=False),  # the data version, which is also the ingest's id
    Column("retracted", Integer),
    Index("ix_event_versions", "event_id", "issued"),
)

# See epidb/store/data/cache.py.
release_cache = Table(
    "release_cache",
    metadata,
    Column("release_id", ForeignKey("releases.id"), primary_key=True),
    Column("ids", LargeBinary, nullable=False),
    Column("content", LargeBinary, nullable=False),
)

# What one file held of one other team's forecasts. `ingest` is the data version that it made.
submissions = Table(
    "submissions",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),
    Column("ingest", Integer, nullable=False),
    Column("source", Text, nullable=False),
    Column("model", Text, nullable=False),
    Column("file", Text, nullable=False),
    Column("sha256", Text, nullable=False),
    Column("ingested_at", DateTime, nullable=False),
    Column("retracted", Integer),
)

# A row for each version of such a forecast. A level that the team did not give is null.
outside_forecasts = Table(
    "outside_forecasts",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),
    Column("submission_id", ForeignKey("submissions.id"), nullable=False),
    Column("series_id", Integer, nullable=False),
    Column("differenced", Integer, nullable=False),  # 1 for a cumulative series' counts
    Column("origin", Date, nullable=False),
    Column("horizon", Integer, nullable=False),
    Column("target_date", Date, nullable=False),
    Column("issued", Date, nullable=False),
    Column("hindsight", Boolean, nullable=False),  # it was issued after it was due
    Column("is_current", Integer, nullable=False),  # 1 for the version that is shown and scored
    *(Column(name, Double) for name in QUANTILES),
    Index("ix_outside_forecasts_submission", "submission_id", "origin"),
    Index("ix_outside_forecasts_origin", "origin"),
)
