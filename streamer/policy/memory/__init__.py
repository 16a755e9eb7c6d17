"""A policy's state as one flat array, and the plumbing that compiles kernels over it."""
