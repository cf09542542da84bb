"""The result of `advise`, and its one-page record."""

import html
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from mselib import __version__
from mselib.checks import InputError
from mselib.files.output import write_text
from mselib.files.reading import Reading

# Each kind of advice, and how to say it.
_SAID = {
    "limit": "Catch limit for {years}: {value} t a year",
    "effort": "Effort for {years}: {value}, where 100 is the recent level",
    "fishing_mortality": "Fishing mortality for {years}: {value} a year",
}


@dataclass(frozen=True, repr=False, eq=False)
class Decision:
    """One piece of advice, with everything that it rests on.

    Attributes
    ----------
    kind, value
        "limit" (tonnes a year), "effort" (100 is the recent level) or "fishing_mortality" (a year), and
        how much.
    years
        The years that it covers.
    steps
        The steps of the rule's sum, by label, where the rule has them.
    notes
        What was assumed or left out, and any warnings.
    rule
        The rule's name and settings.
    data, estimates
        The series by year, and the estimates, that the rule read, as it saw them.
    reading
        How the table's columns were understood.

    Examples
    --------
    >>> decision = mse.advise(mse.Swordfish2024(), mse.Swordfish2024.published_inputs())
    >>> decision.limit, decision.years, decision.steps
    """

    kind: str
    value: float
    years: range
    steps: Mapping[str, float]
    notes: tuple[str, ...]
    rule: Mapping[str, Any]
    data: pd.DataFrame
    estimates: Mapping[str, float]
    reading: Reading | None

    @property
    def limit(self) -> float | None:
        """The catch limit in tonnes a year, or None if the rule advises effort or fishing mortality."""
        return self.value if self.kind == "limit" else None

    @property
    def headline(self) -> str:
        """The advice in one line."""
        first, last = self.years[0], self.years[-1]
        return _SAID[self.kind].format(
            years=f"{first}-{last}" if last > first else first, value=_digits(self.value)
        )

    def table(self) -> pd.DataFrame:
        """The decision as a table.

        Returns
        -------
        The columns `quantity` and `value`. The rows are the advice under its `kind`, `first_year`,
        `last_year` and the steps.

        Examples
        --------
        >>> mse.advise(mse.Swordfish2024(), mse.Swordfish2024.published_inputs()).table()
        """
        rows = [(self.kind, self.value), ("first_year", self.years[0]), ("last_year", self.years[-1])]
        return pd.DataFrame([*rows, *self.steps.items()], columns=["quantity", "value"])

    def record(self) -> str:
        """The one-page record: the advice, each step, the rule, the notes and the data.

        Returns
        -------
        An HTML page that needs no other file.

        Examples
        --------
        >>> page = mse.advise(mse.Swordfish2024(), mse.Swordfish2024.published_inputs()).record()
        """
        template = Path(__file__).with_name("record.html").read_text(encoding="utf-8")
        page = jinja2.Environment(autoescape=True).from_string(template)
        return page.render(decision=self, digits=_digits, version=__version__)

    def save(self, path: str | Path, *, overwrite: bool = False) -> None:
        """Write the one-page record.

        Parameters
        ----------
        path
            It ends in .html, or in .txt or .md for plain text.
        overwrite
            Whether an existing file may be replaced.

        Examples
        --------
        >>> import tempfile
        >>> decision = mse.advise(mse.Swordfish2024(), mse.Swordfish2024.published_inputs())
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     decision.save(f"{folder}/record.html")
        """
        suffix = Path(path).suffix.lower()
        if suffix not in ("", ".html", ".htm", ".txt", ".md"):
            raise InputError(f"{path}: a record is .html, .txt or .md. For a PDF, print the .html")
        write_text(path, self._text() if suffix in (".txt", ".md") else self.record(), overwrite=overwrite)

    def _text(self) -> str:
        settings = (f"{name} = {value}" for name, value in {**self.rule, **self.estimates}.items())
        parts = [repr(self), ", ".join(settings)]
        if not self.data.empty:
            parts.append(self.data.map(_digits).to_string())
        return "\n\n".join(parts) + "\n"

    def _working(self) -> str:
        width = max(map(len, self.steps), default=0)
        steps = [f"  {label:<{width}}  {_digits(value):>11}" for label, value in self.steps.items()]
        return "\n".join([self.headline, *steps])

    def _remarks(self) -> list[str]:
        return [*(self.reading.lines() if self.reading else []), *self.notes]

    def __repr__(self) -> str:
        return "\n".join([self._working(), *self._remarks()])

    def _repr_html_(self) -> str:
        steps = pd.DataFrame({"Step": self.steps.keys(), "Value": map(_digits, self.steps.values())})
        table = steps.to_html(index=False, border=0) if self.steps else ""
        notes = "".join(f"<p>{html.escape(note)}</p>" for note in self._remarks())
        return f"<p><b>{self.headline}</b></p>{table}{notes}"


def _digits(value: float) -> str:
    """Enough to follow the sum by hand."""
    if pd.isna(value):
        return ""
    return f"{value:,.0f}" if abs(value) >= 9999.5 else f"{value:,.5g}"
