"""The releases of a table whose cells are each a period's value."""

import numpy as np
import pandas as pd

from epidb.clock import now
from epidb.ingest.tables.applying import duplicates
from epidb.ingest.tables.applying.drafts import Drafted, Drafting, positions_of, provisional
from epidb.ingest.tables.content import combine


def draft_values(work: Drafting) -> list[Drafted]:
    cells, rows, found = work.cells, work.rows, []
    issued, given = cells.issued, np.isfinite(cells.values)
    keep = work.is_over(np.datetime64(now().date()) if issued is None else issued, given)
    work.leave_out(given & ~keep, f"their {work.period.noun} was not over")
    releases = np.zeros(len(keep), np.int64) if issued is None else issued.astype(np.int64)
    keys = (pd.factorize(rows.regions)[0], rows.days.astype(np.int64), releases)
    resolver = duplicates.Resolver(rows, cells, cells.values.copy(), work.plan.duplicates)
    for name, whole in work.parts(keep):
        part = resolver.resolve(whole, combine(len(whole), *(key[whole] for key in keys)), name)
        if not np.isfinite(resolver.values[part]).any():
            continue
        blocks = [
            rows.where(part[own]).block(
                provisional(name, cells.strata.distinct[cells.strata.index[part[0]]]),
                resolver.values,
                family="table",
                period=work.period,
                issued=None if issued is None else issued[part[own[0]]].item(),
                duplicates=work.plan.duplicates,
            )
            for own in positions_of(releases[part])
        ]
        found.append((work.draft(name, part, blocks[-1]), blocks))
    work.notes += resolver.notes
    return found
