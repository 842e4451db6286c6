"""Optimisers for weighted goals: the most weight within a time, and the least mean time. They see no map.

`most_covered`, `least_mean` and `least_time` each state one problem, and all run on `search`.
It keeps a `table` with a column for each of the `blocks` of allowed sites, priced by `costs`.
`swaps` look for good sites in that table, and `relaxation` proves a bound from it.
`slack` spends whatever freedom a goal leaves on the mean time.
"""
