"""The mathematics of visual studies. Its modules load scipy, so `formulas` does not import it."""
