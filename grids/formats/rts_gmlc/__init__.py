"""A whole system in the layout of RTS-GMLC, which Prescient reads too: a folder of tables, and series beside it."""
