/* Compiles every kernel with the primitives that the including file chose, into a table named MCX_TABLE. */
#include "kernels/alias.h"
#include "kernels/bounded.h"
#include "kernels/compact.h"
#include "kernels/convert.h"
#include "kernels/cube.h"
#include "kernels/functions.h"
#include "kernels/gamma.h"
#include "kernels/mt19937.h"
#include "kernels/numpy_ziggurat.h"
#include "kernels/pcg.h"
#include "kernels/philox.h"
#include "kernels/products.h"
#include "kernels/quantile.h"
#include "kernels/quintics.h"
#include "kernels/reductions.h"
#include "kernels/sobol.h"
#include "kernels/tiles.h"
#include "kernels/transpose.h"
#include "kernels/xoshiro.h"
#include "kernels/ziggurat.h"

const mcx_kernels MCX_TABLE = {
    .name = MCX_NAME,
    .pcg64 = pcg64,
    .pcg64dxsm = pcg64dxsm,
    .philox = philox,
    .xoshiro256x8 = xoshiro256x8,
    .mt19937_twist = mt19937_twist,
    .mt19937_halves = mt19937_halves,
    .mt19937_words = mt19937_words,
    .unit_floats = unit_floats,
    .affine = affine,
    .normal64 = normal64,
    .exponential64 = exponential64,
    .normal32 = normal32,
    .exponential32 = exponential32,
    .gammas = gammas,
    .shares = shares,
    .product_runs = product_runs,
    .ziggurat = ziggurat,
    .alias = alias,
    .small_alias = small_alias,
    .quintics = quintics,
    .sobol_rows = sobol_rows,
    .sobol_column = sobol_column,
    .open_units = open_units,
    .logarithms = logarithms,
    .exponentials = exponentials,
    .turns = turns,
    .normal_quantiles = normal_quantiles,
    .compact64 = compact64,
    .compact32 = compact32,
    .bounded64 = bounded64,
    .bounded32 = bounded32,
    .largest_exponent = largest_exponent,
    .centre = centre,
    .dot = dot,
    .warp = warp,
    .clamp = clamp,
    .even_slabs = even_slabs,
    .transpose = transpose,
    .first_outside = first_outside,
    .tile_product = tile_product,
    .tile_gaussians = tile_gaussians,
    .tile_polynomial = tile_polynomial,
};
