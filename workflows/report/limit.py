"""What counts as a success. A report judges by nothing that its user did not give."""

from typing import NamedTuple

import xarray as xr


class Limit(NamedTuple):
    tolerance: float | None = None
    factor: float | None = None  # times the best s-term error

    def arguments(self, results: xr.Dataset, variable: str) -> dict[str, float] | None:
        """Those of `analysis.success_probability`; None if nothing judges this variable."""
        if self.tolerance is not None:
            return {"tolerance": self.tolerance}
        if self.factor is not None and variable == "coefficient_error":
            return {"factor": self.factor}
        return {} if "target_error" in results.coords else None
