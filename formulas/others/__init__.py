"""The formulas besides AUDI2000. Each turns a Comparison into Terms; the registry names them."""
