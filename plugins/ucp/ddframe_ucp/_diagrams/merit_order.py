"""Staged cuts. With the ramp rows moved into the objective, each period is a merit order."""

from __future__ import annotations

import numpy as np

import ddframe
from ddframe_ucp._diagrams.dispatch import Prices
from ddframe_ucp._diagrams.fleet import Fleet
from ddframe_ucp._diagrams.ramps import Ramps
from ddframe_ucp._diagrams.supply import Needs, Reach, Segments
from ddframe_ucp._system import Floats, Ints

_CHUNK = 200_000
"""Offers sorted or summed at once: few enough to stay in the processor's cache."""

_SCARCITY = 10.0
"""A forbidden imbalance is priced at this multiple of the dearest energy. Any price is valid."""


class MeritOrder:
    """An *offer* is a segment of a unit's curve or a pool of renewables."""

    def __init__(self, fleet: Fleet, reach: Reach, segments: Segments, needs: Needs, ramps: Ramps) -> None:
        self.fleet, self.segments, self.needs, self._ramps = fleet, segments, needs, ramps
        self.holders = needs.eligible.any(axis=1)
        self.pooled = np.concatenate(
            [self.holders[segments.unit], np.zeros(needs.renewable_price.shape[1], bool)]
        )
        """Shape (offers,): whether its output uses up room for reserve."""
        self.minimum = reach.by_variable(reach.on * fleet.minimum.take(reach.variable))
        self.room = reach.by_variable(reach.room)
        self.transposed = self.minimum.T.tocsr(), self.room.T.tocsr(), segments.capacity.T.tocsr()
        full_load = fleet.running_cost / np.maximum(fleet.minimum + fleet.span, 1e-3)
        self.scarcity = _SCARCITY * max(
            float(np.abs(prices).max(initial=1e-3))
            for prices in (segments.price, needs.renewable_price, full_load)
        )

    def cut(self, prices: Prices | None = None) -> ddframe.StagedCut:
        """Return the cut that is exact where `prices` were found. Without them it ignores ramps."""
        coefficients = np.zeros(self.room.shape[1])
        if prices is not None:
            coefficients = -(self.needs.weights @ prices.ramps) @ self._ramps.allowance
        return ddframe.StagedCut(coefficients, 0.0, _Periods(self, self._ramps, prices))


class _Periods:
    """The convex function of each period. Its planes are dual solutions, so each one is valid."""

    def __init__(self, order: MeritOrder, ramps: Ramps, prices: Prices | None) -> None:
        self._order = order
        fleet, segments, needs = order.fleet, order.segments, order.needs
        scenarios = len(needs.weights)
        scarcity = max(order.scarcity, 0.0 if prices is None else float(np.abs(prices.energy).max()))
        self._lowest = np.where(np.isfinite(needs.surplus_price), -needs.surplus_price, -scarcity)
        self._highest = np.where(np.isfinite(needs.shed_price), needs.shed_price, scarcity)
        reserve_price = np.zeros_like(needs.reserve) if prices is None else prices.reserve
        self._most_premium = (needs.shortfall_price - reserve_price).min(axis=2, initial=np.inf)
        self._requirement = needs.reserve.sum(axis=2)
        self._intercepts = needs.weights @ np.broadcast_to(
            (reserve_price * needs.reserve).sum(axis=2), needs.demand.shape
        )
        self._room_value = np.zeros((fleet.size, fleet.periods))

        shared = prices is None and len(needs.renewable_width) == 1
        step = scenarios if shared else max(_CHUNK // max(len(order.pooled) * fleet.periods, 1), 1)
        self._stacks = []
        for first in range(0, scenarios, step):
            share = slice(first, first + step)
            shift = np.zeros((1 if shared else len(needs.weights[share]), fleet.size, fleet.periods))
            if prices is not None:
                shift += (prices.ramps[share] @ ramps.output).toarray().reshape(shift.shape)
                if needs.reserves:
                    offered = (prices.reserve[share][:, None] * needs.eligible[:, None]).max(axis=3)
                    charged = (prices.ramps[share] @ ramps.reserve).toarray().reshape(shift.shape)
                    room_price = np.maximum(offered - charged, 0.0)
                    self._room_value += np.tensordot(needs.weights[share], room_price, axes=1)
                    shift += room_price
            renewable = np.broadcast_to(needs.renewable_price, (len(shift), *needs.renewable_price.shape))
            price = np.dstack([segments.price + shift[:, segments.unit].swapaxes(1, 2), renewable])
            floor_cost = np.einsum("stn,tn->st", price[..., : len(segments.unit)], segments.floor)
            self._intercepts += (needs.weights[share, None] * floor_cost).sum(axis=0)
            self._stacks.append(_Stack(share, price))
        self.nbytes = sum(stack.nbytes for stack in self._stacks)

    def __call__(self, point: Floats) -> tuple[Floats, Floats]:
        order = self._order
        fleet, segments, needs = order.fleet, order.segments, order.needs
        by_unit, thermal = (fleet.size, fleet.periods), len(segments.unit)
        widths = np.maximum((segments.capacity @ point).reshape(segments.floor.shape) - segments.floor, 0.0)
        forced = segments.floor.sum(axis=1)
        committed = (order.minimum @ point).reshape(by_unit).sum(axis=0) + forced
        held_floor = segments.floor @ order.pooled[:thermal]
        room = order.holders @ (order.room @ point).reshape(by_unit) - held_floor if needs.reserves else 0.0

        intercepts = self._intercepts.copy()
        rent = np.zeros((fleet.periods, thermal))
        mean_price, mean_premium = np.zeros((2, fleet.periods))
        for stack in self._stacks:
            share = stack.share
            weights, demand = needs.weights[share], needs.demand[share]
            renewable = _of(needs.renewable_width, share)
            offered = np.dstack([np.broadcast_to(widths, (len(renewable), *widths.shape)), renewable])
            price = np.clip(stack.clearing(offered, demand - committed), self._lowest, self._highest)
            premium = np.zeros_like(price)
            if needs.reserves:
                usable = room - _of(self._requirement, share)
                price, premium = self._with_reserve(stack, offered, demand - committed, usable, price)
                intercepts += weights @ (premium * (_of(self._requirement, share) + held_floor))
            intercepts += weights @ (price * (demand - forced))
            mean_price += weights @ price
            mean_premium += weights @ premium
            earned = stack.rents(weights, price, thermal)
            if premium.any():
                earned = np.where(
                    order.pooled[:thermal], stack.rents(weights, price - premium, thermal), earned
                )
            rent += earned
            margin = np.maximum(price[..., None] - needs.renewable_price, 0.0)
            intercepts -= weights @ (margin * renewable).sum(axis=2)

        minimum, room_matrix, capacity = order.transposed
        slopes = -(capacity @ rent.ravel()) - minimum @ np.tile(mean_price, fleet.size)
        if needs.reserves:
            slopes -= room_matrix @ (self._room_value + np.outer(order.holders, mean_premium)).ravel()
        return slopes, intercepts + (rent * segments.floor).sum(axis=1)

    def _with_reserve(
        self, stack: _Stack, offered: Floats, demand: Floats, usable: Floats, price: Floats
    ) -> tuple[Floats, Floats]:
        """Return the energy price, and a premium on reserve, when holders may give only `usable`."""
        pooled = self._order.pooled
        holders_price = stack.clearing(offered * pooled, usable)
        scarce = holders_price < price
        if not scarce.any():
            return price, np.zeros_like(price)
        others_price = np.minimum(stack.clearing(offered * ~pooled, demand - usable), self._highest)
        holders_price = np.clip(holders_price, -self._order.scarcity + np.minimum(price, 0.0), price)
        premium = np.where(
            scarce, np.clip(others_price - holders_price, 0.0, _of(self._most_premium, stack.share)), 0
        )
        return np.clip(holders_price + premium, price, self._highest), premium


def _of(table: Floats, share: slice) -> Floats:
    """Return a share of the scenarios from a table that may hold one row for all."""
    return table if len(table) == 1 else table[share]


class _Stack:
    """Offers sorted by price in each period, for each scenario of a share or once for all of them."""

    def __init__(self, share: slice, price: Floats) -> None:
        self.share = share
        self._price = price
        """Shape (1 or scenarios, periods, offers)."""
        stacks, periods, offers = price.shape
        rank = np.argsort(price, axis=2)
        self._offer = (rank + offers * np.arange(periods)[:, None]).astype(np.int32)
        self._first: Ints = offers * np.arange(stacks * periods).reshape(stacks, periods)
        self.nbytes = self._price.nbytes + self._offer.nbytes

    def clearing(self, offered: Floats, demand: Floats) -> Floats:
        """Return the price of the offer that meets each demand: inf if none does, -inf below zero."""
        stacks, periods, offers = self._price.shape
        if not offers:
            return np.where(demand > 0, np.inf, -np.inf)
        base = offers * periods * np.arange(stacks)[:, None]
        ranked = offered.take(self._offer if len(offered) == 1 else self._offer + base[..., None])
        # One running total over all stacks lets one search serve them all.
        total = ranked.cumsum()
        before = total[self._first] - ranked[..., 0]
        last = self._first + offers - 1
        position = np.searchsorted(total, before + demand)
        marginal = self._offer.take(np.clip(position, self._first, last))
        price = np.where(before + demand > total[last] + 1e-6, np.inf, self._price.take(marginal + base))
        return np.where(demand < -1e-6, -np.inf, price)

    def rents(self, weights: Floats, price: Floats, offers: int) -> Floats:
        """Return the expected margin of the first `offers` offers in each period."""
        if len(self._price) == len(weights):
            margin = price[..., None] - self._price[..., :offers]
            return np.tensordot(weights, np.maximum(margin, 0.0, out=margin), axes=1)
        # One stack for all scenarios: sum over the scenarios that clear above each offer.
        asked = self._price[0, :, :offers]
        rank = np.argsort(-price.T, axis=1)
        ranked = np.take_along_axis(price.T, rank, axis=1)
        sums = np.zeros((2, len(rank), len(weights) + 1))
        np.cumsum([weights[rank], weights[rank] * ranked], axis=2, out=sums[..., 1:])
        above = np.array([np.searchsorted(*pair) for pair in zip(-ranked, -asked, strict=True)])
        mass, income = np.take_along_axis(sums, above[None], axis=2)
        rent: Floats = income - mass * asked
        return rent
