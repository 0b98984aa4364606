/* Whether the kernels are built on GCC's vector types. MSVC has none, and there a vector is one number. */
#if defined(__GNUC__) && !defined(MCX_PLAIN_C)
#define MCX_HAS_VECTORS 1
#else
#define MCX_HAS_VECTORS 0
#endif
