"""From a method to the plan that evaluates its energy and its residuals.

Method -> Ansatz -> terms (wick/) -> factorised sums, cached -> the plan of the residuals
method.py                            factorisation.py           residual_plan.py
"""
