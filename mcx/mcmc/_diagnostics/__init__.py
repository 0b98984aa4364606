"""What the draws show: figures of `mixing`, the `verdict` on a run, and a `summary`; and checks of the density."""
