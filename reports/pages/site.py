"""Write pages, CSV files and scripts into a folder."""

import shutil
from collections.abc import Mapping
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from pydantic_core import to_json

from epidb.wording import counted
from epidb_reports.formats import (
    LARGEST_WHOLE,
    age,
    capital,
    chance,
    is_long_text,
    long_date,
    number,
    significant,
    words,
)
from epidb_reports.source_titles import source_title

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def _as_json(value: object, **_: object) -> str:
    """Pydantic's writer is several times faster than the standard library's."""
    return to_json(value, inf_nan_mode="null").decode()


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader("epidb_reports.pages"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    templates.filters.update(number=number, words=words, day=long_date, age=age)
    templates.filters.update(chance=chance, counted=counted)
    templates.filters.update(capital=capital, source_title=source_title)
    templates.tests.update(long_text=is_long_text)
    templates.policies["json.dumps_function"] = _as_json
    return templates


class Site:
    def __init__(self, folder: Path, about: Mapping[str, Any] | None = None, **shared: Any) -> None:
        """`shared` is given to every page. `about` is the columns that tell a CSV file's report."""
        self.folder, self._shared = folder, shared
        self.about = about or {}

    def _path(self, name: str) -> Path:
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    def page(self, name: str, template: str, **values: Any) -> None:
        page_values = {"root": "../" * name.count("/"), "here": name, **values}
        text = _templates().get_template(template).render(self._shared | page_values)
        self.text(name, text)

    def text(self, name: str, text: str) -> None:
        self._path(name).write_text(text, encoding="utf-8")

    def csv(self, name: str, frame: pd.DataFrame) -> None:
        """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
        frame = frame.copy()
        for column in frame.select_dtypes(exclude=["number", "bool", "datetime"]):
            risky = [
                cell for cell in frame[column].unique() if str(cell).startswith(FORMULA_STARTS)
            ]
            if risky:
                frame[column] = frame[column].replace({value: f"'{value}" for value in risky})
        for column in frame.select_dtypes(float):
            values = frame[column].to_numpy()
            known = values[~np.isnan(values)]
            if (
                not known.size
                or (known != np.rint(known)).any()
                or abs(known).max() >= LARGEST_WHOLE
            ):
                frame[column] = significant(values, 8)
            else:
                frame[column] = frame[column].astype(
                    "int64" if known.size == values.size else "Int64"
                )
        frame.to_csv(self._path(f"csv/{name}.csv"), index=False)

    def copy_assets(self) -> None:
        shutil.copytree(
            Path(__file__).with_name("static"),
            self.folder / "assets",
            copy_function=shutil.copyfile,
        )
        (self.folder / "assets").chmod(0o755)
        plotly = find_spec("plotly")  # only its script is needed, so it is not imported
        assert plotly is not None
        script = Path(str(plotly.origin)).with_name("package_data") / "plotly.min.js"
        shutil.copyfile(script, self._path("assets/plotly.min.js"))
