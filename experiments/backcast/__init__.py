"""`gridflock backcast`: a run beside the prices and the output that were really recorded."""
