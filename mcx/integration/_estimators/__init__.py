"""How points become an estimate: replicates of evenly spread points, passes over strata, or a pair of rules."""
