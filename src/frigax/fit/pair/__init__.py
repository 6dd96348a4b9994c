"""Fitting the parameters of a pair of fluids to measurements of their mixtures."""
