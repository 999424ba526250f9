"""Measures, derivatives, formulas, dimensioning and policy optimisation."""
