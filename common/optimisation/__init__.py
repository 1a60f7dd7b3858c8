"""Linear, quadratic and mixed-integer programmes as sparse matrices, and the solvers that take them."""
