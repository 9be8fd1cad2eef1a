"""From a method to the plan that evaluates its energy and residuals."""
