"""Integration in up to three dimensions: polynomials on a tree of boxes, corrected by random points.

The tree is grown as in hp-adaptive quadrature: a box gets a higher degree where the function is smooth, and is cut
where it is not. Stratified random points then measure what the polynomials miss, as a control variate's residual. So
the result has a rule's accuracy, no bias, and an error that does not rest on the rule's word.

    nodes          where a box is evaluated, and the matrices from those values to Legendre coefficients
    _table         the points evaluated so far
    _polynomial    fitting and evaluating one polynomial
    _interpolants  each box's nodes and polynomial
    _box           what a box's coefficients say to do with it
    _crests        what its values imply between its nodes
    _partition     the boxes, and which earlier points lie in each
    _tree          their errors, and the steps
    sampled_tree   the tree with its function
    faint_peaks    a search for what the steps would pass over
    growth         the loop that grows the tree
    summary        what that hands on
    estimator      the random points
    sampling_map   the map that a user gets as `learnt`
"""
