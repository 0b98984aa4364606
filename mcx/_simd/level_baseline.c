/* The kernels for any processor: 16-byte vectors (SSE2, NEON), or plain C where the compiler has no vector types. */
#include <math.h>
#include <string.h>

#include "kernels.h"

#include "ops/baseline.h"

#define MCX_TABLE mcx_baseline
#define MCX_NAME "baseline"
#include "table.h"
