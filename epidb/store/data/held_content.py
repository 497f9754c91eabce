"""What was read from a held file, as bytes, so that it can be accepted on a later day.

The file is not read again, because its settings may have changed by then, and because nothing is
kept of a line list but its counts. The form is gzipped JSON, which later versions must still read.
"""

import gzip
import json
from base64 import b64decode, b64encode
from dataclasses import asdict
from datetime import date
from typing import Any

import numpy as np

from epidb.domain.period import Period
from epidb.domain.region import Region
from epidb.domain.signal import Kind, Signal
from epidb.ingest.parsed import Block, Parsed
from epidb.ingest.plan_record import TablePlan

DOUBLE = "<f8"


def pack(parsed: Parsed) -> bytes:
    """Each block must have its issue date."""
    record = {
        "regions": [asdict(region) for region in parsed.regions],
        "blocks": [_block_record(block) for block in parsed.blocks],
        "notes": list(parsed.notes),
        "covariates": [[*key, float(value)] for key, value in parsed.covariates.items()],
        "unknown": list(parsed.unknown),
        "flags": [[flag, str(first), str(last)] for flag, first, last in parsed.flags],
        "is_personal": parsed.is_personal,
        "plan": asdict(parsed.plan) if parsed.plan else None,
    }
    return gzip.compress(json.dumps(record, default=float).encode(), 1, mtime=0)


def unpack(content: bytes) -> Parsed:
    record = json.loads(gzip.decompress(content))
    return Parsed(
        regions=[Region(**fields) for fields in record["regions"]],
        blocks=[_block(fields) for fields in record["blocks"]],
        notes=record["notes"],
        covariates={(region, name): value for region, name, value in record["covariates"]},
        unknown=record["unknown"],
        flags=[
            (flag, date.fromisoformat(first), date.fromisoformat(last))
            for flag, first, last in record["flags"]
        ],
        is_personal=record["is_personal"],
        plan=TablePlan(**record["plan"]) if record.get("plan") else None,
    )


def _block_record(block: Block) -> dict[str, Any]:
    return {
        "signal": asdict(block.signal),
        "period": block.period.value,
        "regions": list(block.regions),
        "first": str(block.first),
        "values": _as_text(block.values.astype(DOUBLE)),
        "family": block.family,
        "issued": str(block.issued),
        "covered": None if block.covered is None else _as_text(block.covered.astype(bool)),
        "complete": bool(block.complete),
        "totals": {total: list(parts) for total, parts in block.totals.items()},
    }


def _block(fields: dict[str, Any]) -> Block:
    rows = len(fields["regions"])
    covered = fields["covered"]
    return Block(
        signal=Signal(**{**fields["signal"], "kind": Kind(fields["signal"]["kind"])}),
        period=Period(fields["period"]),
        regions=fields["regions"],
        first=date.fromisoformat(fields["first"]),
        values=_as_array(fields["values"], DOUBLE, rows),
        family=fields["family"],
        issued=date.fromisoformat(fields["issued"]),
        covered=None if covered is None else _as_array(covered, "bool", rows),
        complete=fields["complete"],
        totals=fields["totals"],
    )


def _as_text(array: np.ndarray) -> str:
    return b64encode(array.tobytes()).decode()


def _as_array(text: str, dtype: str, rows: int) -> np.ndarray:
    return np.frombuffer(b64decode(text), dtype).reshape(rows, -1).copy()
