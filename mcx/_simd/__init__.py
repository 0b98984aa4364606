"""Vector kernels in C, compiled once for each instruction set."""
