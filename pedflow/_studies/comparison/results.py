"""The public face of a comparison. The rest of pedflow works with the record behind it."""

from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pedflow._files.objects import import_package
from pedflow._scenario.scenario import Scenario

from .record import Comparison
from .report.data import flat_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Results:
    """The results of `compare` or `run`, or those that `load_results` has read.

    In a notebook they show their main figure and tables. The lists are those of `results.json`, in
    seconds, metres and people.

    Attributes:
        scenario: The scenario that was run.
        runs: What was measured in each run.
        diagrams: Each model's fundamental diagrams.
        distances: How far the models lie from each other, and from measurements.
        critical: The analysis of each model's transition, if the scenario asks for it.
        percentiles: The 95th percentile of the time to clear, for each model and setting.
    """

    def __init__(self, scenario: Scenario, comparison: Comparison) -> None:
        self._comparison = comparison
        self.scenario = scenario
        self.runs = comparison.runs
        self.diagrams = comparison.diagrams
        self.distances = comparison.distances
        self.critical = comparison.transitions
        self.percentiles = comparison.percentiles

    @cached_property
    def exponents(self) -> list[dict[str, Any]]:
        """The critical density and exponent that were fitted to each diagram."""
        return self._comparison.exponents

    def __repr__(self) -> str:
        return f"<Results of {self.scenario.title!r}: {len(self.runs)} runs>"

    def _repr_html_(self) -> str:
        from .report.notebook import comparison_html  # matplotlib is slow to import

        return comparison_html(self._comparison)

    def to_dict(self) -> dict[str, Any]:
        """Return the contents of `results.json`."""
        return self._comparison.to_dict()

    def to_pandas(self, table: str = "runs") -> Any:
        """Return one of the tables as a pandas data frame, with the columns of its CSV file.

        Args:
            table: "runs" has a row for each run, "diagrams" one for each point, and "series" one
                for each frame of the runs that have exits, sources, areas or lines.

        Raises:
            InputError: There is no such table, or pandas is not installed.
        """
        columns, rows = flat_table(self._comparison, table)
        return import_package("pandas").DataFrame(rows, columns=columns)

    def plot(self, path: str | PathLike[str] | None = None) -> "Figure":
        """Draw the fundamental diagrams, or the evacuation curves if there are none.

        Args:
            path: A file to save the figure in. Its suffix chooses the format.

        Returns:
            The matplotlib figure. Without a path, `pyplot.show()` shows it.
        """
        from .report.figures import main_figure

        return main_figure(self._comparison, None if path is None else Path(path))

    def save(self, folder: str | PathLike[str]) -> None:
        """Write report.html, its figures, and the numbers as JSON and CSV.

        Args:
            folder: Where to write. It is made if need be, and files of these names are replaced.
        """
        from .report.page import save_comparison

        save_comparison(self._comparison, Path(folder))
