"""The `driver` advances an `estimator` towards a `goal`, within a `context`, until `stopping` gives a reason."""
