"""The default method of `probability`, which follows the margin's value to a rare event.

It works in normal scores, the standard normal space of structural reliability, where failure is G(z) <= 0.

    margin         G, and the indicator that is integrated
    design_points  the nearest points of the surface G = 0, by following its gradient
    levels         a way there without a gradient
    search         puts those together, and fits a mixture to the failures
    model          a Gaussian process that stands in for the margin
    guided         the search for a short run, which is made on that model
    control        the model's prediction, as a control variate
    method         chooses between the searches, and reports what they found
"""
