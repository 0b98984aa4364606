"""Every private name that stands in a pickle or a checkpoint, beside what the code calls it today.

Files outlive the code that wrote them. So the stored side of each entry never changes, nor does the order of an
`Order`. To rename or move something, change only the code's side here; `tests/test_stored.py` fails until you do.
Public names need no entry, since they never change.

A new kind of map, or a new stored attribute, adds an entry. Any other change is a new format: raise
`storage.VERSION` or the class's own version, and keep the old fixtures passing.
"""

import importlib
from collections.abc import Iterable, Mapping
from typing import Any


class Keys:
    """The layout of a stored dict: from each stored key, to the attribute that holds its value."""

    def __init__(self, attributes: Mapping[str, str]) -> None:
        self.attributes = attributes

    def pack(self, source: Any) -> dict[str, Any]:
        """Return the attributes of `source` under their stored keys."""
        return {key: getattr(source, attribute) for key, attribute in self.attributes.items()}

    def fits(self, stored: Mapping[str, Any]) -> bool:
        """Return whether a stored dict has this layout, perhaps from before some of its keys were added."""
        return stored.keys() <= self.attributes.keys()

    def unpack(self, stored: Mapping[str, Any]) -> dict[str, Any]:
        """Return the stored values under the names of their attributes. Other keys are passed over."""
        return {attribute: stored[key] for key, attribute in self.attributes.items() if key in stored}


class Order:
    """The layout of a stored tuple: the attribute that holds each of its items."""

    def __init__(self, *attributes: str) -> None:
        self.attributes = attributes

    def pack(self, source: Any) -> tuple[Any, ...]:
        """Return the attributes of `source` in their stored order."""
        return tuple(getattr(source, attribute) for attribute in self.attributes)

    def unpack(self, stored: Iterable[Any]) -> dict[str, Any]:
        """Return the stored items under the names of their attributes. An older file may lack the last ones."""
        items = tuple(stored)
        return dict(zip(self.attributes[: len(items)], items, strict=True))


def path_of(kind: type) -> str:
    """Return where a class is, as this table writes it: "module:name"."""
    return f"{kind.__module__}:{kind.__qualname__}"


def class_at(path: str) -> Any:
    """Return the class at "module:name". It is imported only now, so this table may name any layer."""
    module, name = path.split(":")
    return getattr(importlib.import_module(module), name)


# Pickles ---------------------------------------------------------------------------------------------------------

# Pickle finds a class by its module and name, so these must go on answering there, if only by an import. All other
# classes are pickled under their public package: see `_immutable.publish`.
PICKLED_CLASSES = {
    "mcx._doubts": ("Doubt",),
    "mcx.engines.classic.combined": ("Combined", "KENO"),
    "mcx.engines.classic.compound": ("Compound",),
    "mcx.engines.classic.lcg": ("GoldenSection", "LCG", "MinStd", "RANDU", "RN32", "Ran0"),
    "mcx.engines.classic.middle": ("MiddleSquare",),
    "mcx.engines.classic.recipes": ("Ran1", "Ran2"),
    "mcx.engines.classic.shifts": ("SuperDuper", "Xorshift128"),
    "mcx.engines.classic.shuffled": ("Shuffled",),
    "mcx.engines.mrg32k3a": ("MRG32k3a",),
    "mcx.engines.mt19937": ("MT19937",),
    "mcx.engines.pcg": ("PCG64", "PCG64DXSM"),
    "mcx.engines.philox": ("Philox",),
    "mcx.engines.sfc64": ("SFC64",),
    "mcx.engines.xoshiro": ("Xoshiro256PlusPlus", "Xoshiro256StarStar"),
    "mcx.engines.xoshiro_lanes": ("Xoshiro256x8",),
    "mcx.sampling._inversion": ("_GivenInverse",),
}

# For each public class, from a private key of its pickled state to the attribute. `_immutable` applies these.
PICKLED_ATTRIBUTES = {
    "Chains": {
        "_setting": "_settings",
        "_state": "_state",
        "_taken": "_accepted",
        "_statistics": "_statistics",
        "_extras": "_extras",
        "_run": "_run",
        "_columns": "_columns",
    },
    "Estimate": {"_shifts": "_shifts"},
    "Events": {"_given": "_given", "_where": "_where", "_ceiling": "_ceiling"},
    "Fit": {
        "_priors": "_priors",
        "_fixed_point": "_fixed_point",
        "_free": "_free",
        "_parameters": "_parameters",
    },
    "Forsythe": {"_hints": "_hints", "_given": "_given", "_envelope": "_envelope"},
    "Inversion": {
        "_starts": "_starts",
        "_widths": "_widths",
        "_masses": "_masses",
        "_coefficients": "_coefficients",
        "_values": "_values",
        "_given": "_given",
    },
    "Learnt": {
        "_kind": "_kind",
        "_parameters": "_parameters",
        "_source": "_scheme",
        "_axes": "_open_axes",
        "_tuning": "_tuning",
        "_reason": "_reason",
    },
    "Propagation": {"_recipe": "_recipe", "_drawn": "_drawn"},
    "Rejection": {"_hints": "_hints", "_given": "_given", "_envelope": "_envelope"},
    "ToyStudy": {"_ignores_rng": "_ignores_rng"},
}

WARNING_CODES_KEY = "warning_codes"  # beside "warnings", in the state of any class; releases before 0.3 have none
TERM = Order("shifts", "correlation", "dof", "n_eval", "seconds", "entropy")  # `Estimate._shifts`, after each key
RECIPE = Order("given", "method", "n", "entropy", "tried", "failed", "first_points")  # "_recipe" of `Propagation`
ENVELOPE = Order("edges", "ceilings")  # `_envelope` of `Forsythe` and `Rejection`
CHAIN_SETTINGS = Order("entropy", "burn_in", "thin", "scalar", "is_ensemble")  # "_setting" of `Chains`
CHAIN_STATE = Order("position", "log_density", "rng")  # its "_state"

# Its "_run". The tuning is `Cycle.tuning()`, which checkpoints hold too, or None; each kernel's `tuning` has the order.
CHAIN_RUN = Order("low", "high", "has_gradient", "ess", "tuning", "evaluations", "failed", "periodic")
LANDMARKS = Order("cuts", "centres", "frames", "groups")  # the third entry of a cycle's tuning, if it has one
FAILED = Order("total", "inputs", "first_exception")

# Trained maps, in pickles of `Learnt` and in checkpoints ---------------------------------------------------------

# From each kind of map to its class, and to the arguments that build it again, which it keeps as attributes.
MAPS = {
    "identity": ("mcx.integration._maps.base:Identity", Order("d")),
    "axes": ("mcx.integration._maps.separable:SeparableMap", Order("edges", "smooth")),
    "partition": ("mcx.integration._maps.partition:PartitionMap", Order("lows", "highs", "shares", "width")),
    "gaussians": (
        "mcx.integration._maps.gaussians:GaussianMixtureMap",
        Order("means", "frames", "deviations", "shares", "in_scores"),
    ),
    "ridge": ("mcx.integration._maps.ridge:RidgeMap", Order("mirrors", "shift", "width")),
    # No method trains these two, but files of version 1 hold them.
    "mixture": ("mcx._legacy.mixture_map:MixtureMap", Order("centres", "factors", "shares")),
    "shifts": ("mcx._legacy.shift_map:ShiftMap", Order("centres", "width", "shares")),
}

# The schemes for measuring through a map, which `integration/_methods/schemes.py` describes.
SOBOL_SCHEME = "sobol"
STRATA_SCHEME = "strata"
BOXES_SCHEME = "boxes"
GRID_SCHEME = "grid"
CUBATURE_SCHEME = "cubature"
SPARSE_SCHEME = "sparse"

OPEN_AXIS = Order("centre", "scale", "growth", "start")

# Every checkpoint ------------------------------------------------------------------------------------------------

CHECKPOINT_HEADER = Keys({"mark": "fingerprint", "release": "release", "values": "values"})  # from version 3
VALUE_TABLE = Order("firsts", "digests", "lengths", "values", "extras")
QUANTITIES = Order("by_name", "start", "size", "rows")
FINGERPRINT = Keys({"kind": "kind", "settings": "digests", "probe": "values", "entropy": "entropy", "probes": "probes"})

# The names of private classes that enter the digest of a problem's settings.
DIGESTED_CLASSES = {
    "Auto": "mcx.integration._auto.auto:Auto",
    "AutoMap": "mcx.integration._auto.auto:AutoMap",
    "AutoWithoutTree": "mcx.integration._auto.auto:AutoWithoutTree",
    "Cubature": "mcx.integration._auto.auto:Cubature",
    "Rotation": "mcx.integration._methods.rotation:Rotation",
    "MarginSearch": "mcx.integration._reliability.method:MarginSearch",
    "_GivenInverse": "mcx.sampling._inversion:_GivenInverse",
}

# The tags of objects in the file's JSON tree.
TAGGED_CLASSES = {
    "Estimate": "mcx.stats:Estimate",
    "Histogram": "mcx.stats:Histogram",
    "Tally": "mcx.stats:Tally",
    "Watch": "mcx.stats._monitor:MonitoredTally",
}
DOUBT_TAG = "doubt"  # its code and its sentence. Before version 3 a bias has a plain sentence
OUTPUT_SPEC_TAG = "Form"
OUTPUT_SPEC = Order("shape", "is_complex")
MONITORED_TALLY = Keys(
    {
        "tally": "tally",
        "_heaps": "_extremes",
        "histograms": "bin_sums",  # before version 3, see `_legacy.histograms`
        "_waiting": "_buffered",
        "_kept": "_capacity",
        "form": "_spec",
    }
)

# Checkpoints of the verbs that run on the driver -----------------------------------------------------------------

JOURNAL = Keys(
    {
        "goal": "first_goal",
        "memos": "trainings",
        "journals": "pilot_results",
        "pass": "pass_results",
        "snapshot": "snapshot",
    }
)
GOAL = Keys({"budget": "budget", "rtol": "rtol", "atol": "atol", "is_open": "is_open", "confidence": "confidence"})
FINISHED_TRAINING = Order("result", "spent", "stages", "history")
TRAINING_RESULT = Order(
    "map_kind",
    "map_parameters",
    "scheme",
    "expected_size",
    "scales",
    "relative_variance",
    "pilot_estimates",
    "biases",
    "rules",
    "open_axes",
    "design_points",
    "control",
    "reason",
)
CONTROL = Order("model", "width", "half_step")
POLYNOMIAL = Order("d", "keys", "coefficients")
SMOOTH_RULE = Order("polynomial", "errors")
MARGIN_MODEL = Order("metric", "centres", "weights", "trend")
RULES = Order(
    "sizes", "coefficients", "errors", "masses", "is_smooth", "is_unresolved", "is_noisy", "has_holes", "losses"
)
BIAS = Order("size", "doubt")
STRATA_JOB_RESULT = Order("integral", "residuals", "terms", "cells", "variances")
SNAPSHOT = Keys(
    {"plan": "estimator", "spent": "spent", "reach": "committed", "history": "history", "is_paused": "has_stopped"}
)
EXTENT = Order("replicates", "points")

# The state of each estimator, within a snapshot.
INDEPENDENT_STATE = Keys({"_whole": "_full_blocks", "_stub": "_short_block", "means": "_block_means"})  # 1 has no means
REPLICATES_STATE = Keys(
    {
        "watch": "_samples",
        "_sums": "_sums",
        "_finished": "_means",
        "_begun": "_stored_extents",
        "_completed": "_extents_done",
        "_jobs_done": "_jobs_done",
        "_full": "_set_size",
        "reach": "committed",
        "prefixes": "_prefix_sums",  # version 1 has none
    }
)
SOBOL_STATE = Keys({**REPLICATES_STATE.attributes, "earlier_errors": "_earlier_errors"})  # version 1 has none
OUTPUTS_STATE = Keys({"parts": "_stored_parts", "first_exception": "first_exception"})  # of `propagate`
FITS_STATE = Keys({"fits": "_stored_fits"})  # of `toy_study`
FITS = Order("values", "errors", "raised", "first_exception")
STRATA_STATE = Keys(
    {
        "_residuals": "_residuals",
        "_terms": "_terms",
        "_sum": "_weighted_sum",
        "_weight": "_total_weight",
        "_freedom": "_dof",
        "_first": "_first_size",
        "_visits": "_passes_done",
    }
)
EQUAL_PASSES_STATE = Keys({**STRATA_STATE.attributes, "_estimates": "_pass_estimates"})
ADAPTIVE_STRATA_STATE = Keys({**EQUAL_PASSES_STATE.attributes, "_squares": "_cell_squares", "_seen": "_cell_dof"})

# Checkpoints of `metropolis` and `sample` ------------------------------------------------------------------------

CHAIN_JOURNAL = Keys({"burn-in": "burn_in_segments", "chains": "snapshot"})
BURN_IN_SEGMENT = Order("accepted", "log_density")  # the first is packed into bits
CHAIN_SNAPSHOT = Keys(
    {
        "x": "position",
        "heights": "log_density",
        "rng": "rng_state",
        "taken": "accepted",
        "draws": "draws",
        "setting": "settings",
        "scale": "scale",
        "seconds": "seconds",
    }
)

# These are left out where they are empty.
CHAIN_SNAPSHOT_EXTRAS = Keys(
    {"extras": "extras", "statistics": "statistics", "evaluations": "evaluations", "failed": "failed"}
)
SPAWNED_KEY = "spawned"  # in the state of a generator
