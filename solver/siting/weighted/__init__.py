"""Optimisers for weighted goals: the most weight within a time, and the least mean time. They see no map.

`most_covered`, `least_mean` and `least_time` each state one problem. All run on `search`, so read that first.

Words:
- A *row* is a point of demand, by its position in the problem's arrays. A *group* is some neighbouring rows.
- A *block* is a set of allowed sites that lie close together, known by a whole number, its *id*. A *site* is a block
  of one.
- A block's *column* says how much it would save each group. It is at least as good as that of any of its sites.
- A *dual* is a group's Lagrangian multiplier. A column's *load* is what it would gain at the duals.

| Module | Holds |
|---|---|
| `blocks`, `node_blocks`, `plane_blocks`, `landmarks` | The blocks, and the times from them |
| `costs` | The groups, and how times become a column |
| `table` | The columns of the blocks that have not been split |
| `relaxation`, `entries` | The bound |
| `swaps` | The local search among columns |
| `slack` | Moves that cut the mean, as far as a goal that is already met allows |
"""
