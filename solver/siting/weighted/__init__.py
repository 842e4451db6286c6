"""Optimisers for weighted goals: the most weight within a time, and the least mean time. They see no map.

Each run first finds good sites (`sampling`), and then proves how good they are (`search`). `most_covered` shows
both in a few lines, so read that first. `least_mean` does the same for the mean. `least_time` and `fewest` ask
`most_covered` again and again, at other times or counts.

Words:
- A *row* is a point of demand, by its position in the problem's arrays. A *group* is some neighbouring rows.
- A *block* is a set of allowed sites that lie close together, known by a whole number, its *id*. A *site* is a block
  of one.
- A block's *column* says how much it would save each group. It is at least as good as that of any of its sites.
- A *dual* is a group's Lagrangian multiplier. A column's *load* is what it would gain at the duals.

| Module | Holds |
|---|---|
| `problem` | What is asked and what is answered |
| `blocks`, `node_blocks`, `plane_blocks`, `landmarks` | The blocks, and the times from them |
| `costs`, `groups` | The groups, and how times become a column |
| `table` | The columns of the blocks that have not been split |
| `relaxation`, `entries` | The bound |
| `incumbent` | The best sites so far |
| `greedy` | A first set of sites, for `fewest` |
| `swaps` | The local search among columns |
| `slack` | Moves that cut the mean, as far as a goal that is already met allows |
"""
