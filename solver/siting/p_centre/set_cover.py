"""The set-cover problem at one trial radius, and the reductions that shrink it without changing its answer."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Array, no_nodes
from ..clock import Tick

_WORTH_REPEATING = 0.7  # another pass follows only if the last shrank the table to this share
_AT_ONCE = 200_000  # words compared in one array operation; more would leave the processor's cache


@dataclass(frozen=True)
class SetCover:
    """Choose distinct options, which are possible sites, so that each row, which is a witness, is covered enough."""

    covers: Array  # bool (options, rows)
    need: Array  # (rows,): how many of the chosen options must cover each
    sites: Array  # the site that each option stands for
    witnesses: Array  # the witness that each row stands for
    clashes: Callable[[int], Array] | None = None  # marks the options that may not be chosen with one

    def keep_options(self, options: Array) -> SetCover:
        return replace(self, covers=self.covers[options], sites=self.sites[options])

    def keep_rows(self, rows: Array) -> SetCover:
        covers = np.ascontiguousarray(self.covers.T[rows].T)
        return replace(self, covers=covers, need=self.need[rows], witnesses=self.witnesses[rows])


def reduce_cover(set_cover: SetCover, tick: Tick) -> SetCover:
    """Drop the rows that another row implies, and the options that enough others contain."""
    while len(set_cover.need) and set_cover.covers.any(axis=0).all():
        size_before = set_cover.covers.size
        set_cover = _without_implied_rows(set_cover, tick)
        if set_cover.clashes is not None:  # an option's better neighbour may clash where it does not
            break
        set_cover = set_cover.keep_options(np.flatnonzero(set_cover.covers.any(axis=1)))
        set_cover = _without_dominated_options(set_cover, tick)
        if set_cover.covers.size > _WORTH_REPEATING * size_before:
            break
    return set_cover


def _without_implied_rows(set_cover: SetCover, tick: Tick) -> SetCover:
    """A row is implied by one that needs as much, from only some of the same options."""
    need = set_cover.need
    options_of_rows = np.ascontiguousarray(set_cover.covers.T)
    neediest_first = np.argsort(-need, kind="stable")
    inner, outer = _containments(options_of_rows, neediest_first, tick)
    del options_of_rows  # as large as the table, which is about to be copied
    implied = np.zeros(len(need), dtype=bool)
    implied[outer[need[inner] >= need[outer]]] = True
    return set_cover.keep_rows(np.flatnonzero(~implied))


def _without_dominated_options(set_cover: SetCover, tick: Tick) -> SetCover:
    """If `need` others contain an option, a cover either leaves one of them free or can do without it."""
    options = len(set_cover.covers)
    inner, _ = _containments(set_cover.covers, np.arange(options), tick)
    containing = np.bincount(inner, minlength=options)
    return set_cover.keep_options(containing < set_cover.need.max())


def _containments(sets: Array, order: Array, tick: Tick) -> tuple[Array, Array]:
    """Return the pairs (inner, outer) of non-empty sets with one inside the other. `sets` is bool (sets, members).

    Of two equal sets, the one earlier in `order` is the inner.
    """
    sizes = sets.sum(axis=1, dtype=np.int32)
    rank = sizes.astype(np.int64) * len(sets) + np.argsort(order)  # an inner set ranks below its outer ones
    words = _as_words(sets)
    missing = np.ascontiguousarray(~words.T)  # (words, sets): the members that each set lacks
    inners = [no_nodes()]
    outers = [no_nodes()]
    # Whatever contains a set holds its rarest member, so few sets need comparing with it.
    rarest = _rarest_members(sets)
    by_rarest = np.argsort(rarest, kind="stable")
    group_starts = np.flatnonzero(np.diff(rarest[by_rarest])) + 1
    for group in np.split(by_rarest, group_starts):
        tick()
        holders = np.flatnonzero(sets[:, rarest[group[0]]])
        inside = rank[group, None] < rank[holders]  # (group, holders)
        own = words[group]
        used = np.flatnonzero(own.any(axis=0))
        if inside.size * len(used) < _AT_ONCE:
            holders_lack = missing[used[:, None], holders]
            inside &= ~(own.T[used, :, None] & holders_lack[:, None, :]).any(axis=0)
        else:  # the same test, one word at a time
            for word in used:
                inside &= (own[:, word, None] & missing[word, holders]) == 0
        inner, outer = np.nonzero(inside)
        inners.append(group[inner])
        outers.append(holders[outer])
    return np.concatenate(inners), np.concatenate(outers)


def _as_words(sets: Array) -> Array:
    """Pack each set into words of 64 bits, with a bit for each member: shape (sets, words)."""
    packed = np.packbits(sets, axis=1)
    spare_bytes = -packed.shape[1] % 8
    return np.pad(packed, ((0, 0), (0, spare_bytes))).view(np.uint64)


def _rarest_members(sets: Array) -> Array:
    """Return for each set the member of it that the fewest sets hold."""
    frequency = sets.sum(axis=0, dtype=np.int32)
    rarest_first = np.argsort(frequency, kind="stable")
    return rarest_first[sets.take(rarest_first, axis=1).argmax(axis=1)]
