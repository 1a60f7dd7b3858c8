"""Which rows and columns of a file make up a series."""
