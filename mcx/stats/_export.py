"""An estimate in other libraries' terms."""

import importlib
import math
from typing import Any

import numpy as np

from mcx.stats._arithmetic import shifts_of
from mcx.stats._record import Record

PLAIN_FIELDS = ("n_eval", "method", "converged", "stop_reason", "entropy", "dof", "seconds")

# For each source that has been converted, so that its results stay correlated. `gvar.switch_gvar` begins a covariance
# matrix whose variables cannot meet the earlier ones, so the key names that too. Each variable keeps its matrix alive.
_unit_gvars: dict[tuple[str, int], Any] = {}


def as_dict(estimate: Record) -> dict[str, Any]:
    fields = {"value": np.real(estimate.value)}
    if np.iscomplexobj(estimate.value):
        fields["value_imag"] = np.imag(estimate.value)
    fields["error"] = estimate.error
    if estimate.covariance is not None:
        fields["covariance"] = estimate.covariance
    fields |= {name: getattr(estimate, name) for name in PLAIN_FIELDS}
    fields["warnings"] = [str(doubt) for doubt in estimate.warnings]
    fields["warning_codes"] = [doubt.code for doubt in estimate.warnings]
    if estimate.histograms:
        fields["histograms"] = {
            name: {"edges": each.edges, "values": each.values, "errors": each.errors, "outside": each.outside}
            for name, each in estimate.histograms.items()
        }
    if estimate.design_points:
        fields["design_points"] = [each._asdict() for each in estimate.design_points]
    return _plain(fields)


def _plain(item: Any) -> Any:
    """Return the item in JSON's types. That has no NaN and no infinity, so they become None."""
    if isinstance(item, np.ndarray | np.generic):
        item = item.tolist()
    if isinstance(item, dict):
        return {key: _plain(each) for key, each in item.items()}
    if isinstance(item, list | tuple):
        return [_plain(each) for each in item]
    return None if isinstance(item, float) and not math.isfinite(item) else item


def as_gvar(estimate: Record) -> Any:
    try:
        gvar = importlib.import_module("gvar")
    except ImportError:
        raise ImportError("to_gvar needs the gvar package; pip install gvar") from None
    if np.iscomplexobj(estimate.value):
        raise TypeError("gvar has no complex numbers; convert this estimate's real and imag")
    total = estimate.value
    for source, term in shifts_of(estimate).items():
        key = (source, id(gvar.gvar.cov))
        if key not in _unit_gvars:
            size = term.shifts.shape[-1]
            correlation = np.eye(size) if term.correlation is None else (term.correlation + term.correlation.T) / 2
            _unit_gvars[key] = gvar.gvar(np.zeros(size), correlation)
        total = total + term.shifts.dot(_unit_gvars[key])
    return total
