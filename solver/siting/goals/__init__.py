"""One module for each goal, with one function: see `plan.Goal`. A row of `spec.algorithms` names it."""
