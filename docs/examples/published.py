"""The four published methods, each as a Method that gives the built-in one's bits."""

from collections import deque
from operator import add

import numpy as np

import cuckoopt


class CS(cuckoopt.Method):
    alpha, pa = 0.01, 0.25

    def lay(self, colony):
        return colony.discovery(self.pa) if colony.passes % 2 else colony.levy(self.alpha)


class GFCS(cuckoopt.Method):
    alpha_max, alpha_min, pa_max, steepness = 0.5, 0.005, 0.5, 6
    growth, refly_threshold = 0.001, 2

    def start(self, colony):
        self.m, self.previous = 1, None

    def lay(self, colony):
        if (colony.passes - colony.reflies) % 2:
            return colony.discovery(self.pa)
        t, total = colony.iteration, colony.iterations
        best = colony.violations[colony.best], colony.values[colony.best]
        if self.previous is not None:
            self.m = 1 if best < self.previous else self.m + self.growth
        if self.m > self.refly_threshold and t - 1 < total / 2 and not colony.reflies:
            self.m, self.previous = 1, None
            return colony.refly()
        self.previous, used = best, t / total
        self.pa = self.m * 2 * self.pa_max / (1 + colony.exp(self.steepness * used))
        decay = colony.exp(used * colony.log(self.alpha_min / self.alpha_max))
        return colony.levy(self.m * self.alpha_max * decay)


class MSSCS(cuckoopt.Method):
    alpha, pa, walk_scale, levy_steps, reference = 0.01, 0.25, 0.2, 1, "worst"

    def start(self, colony):
        self.stalled = 0  # the paper's SP

    def lay(self, colony):
        if colony.passes % 2:
            return colony.discovery(self.pa)
        if self.stalled < colony.size / 2.5:
            return colony.levy_walk(self.alpha, self.levy_steps)
        t, total = colony.iteration, colony.iterations
        phase = 0.25 + (0.35 - 0.25) / colony.dim
        if t <= phase * total:
            return colony.saltation(self.reference)
        if t <= (1 - phase) * total:
            return colony.gaussian_walk(self.walk_scale * colony.exp(-t / total), self.reference)
        return colony.single_dimension(self.reference)

    def learn(self, colony, outcome):
        if outcome.number % 2 == 0:
            told, won = np.count_nonzero(outcome.told), np.count_nonzero(outcome.won)
            self.stalled = (told - won) * colony.size / told


class MSACS(cuckoopt.Method):
    population, memory = 50, 10

    def start(self, colony):
        self.weights, self.pa_mean = [1] * 5, 0.5
        self.tallies = deque(maxlen=self.memory)  # one for each of the last iterations

    def lay(self, colony):
        if colony.passes % 2:
            return colony.discovery(self.pa)
        if len(self.tallies) == self.memory:
            pa_sum, *counts = map(sum, zip(*self.tallies, strict=True))
            tried, wins = counts[:5], counts[5:]
            self.weights = [won / tried[s] if won else 0.01 for s, won in enumerate(wins)]
            self.pa_mean = pa_sum / sum(wins) if any(wins) else self.pa_mean
        self.tallies.append([0] * 11)  # the wins' total pa, each strategy's results, and its wins
        eggs, strategies, self.pa = colony.multi_strategy(self.weights, self.pa_mean)
        colony.note = strategies, self.pa
        return eggs

    def learn(self, colony, outcome):
        if outcome.note is not None:
            strategies, pa = outcome.note
            tried = np.bincount(strategies, outcome.told, 6).tolist()[1:]
            wins = np.bincount(strategies, outcome.won, 6).tolist()[1:]
            # As in C, each pa is rounded so that their sum is exact.
            pa_sum = sum([(rate + 2.0**24) - 2.0**24 for rate in pa[outcome.won].tolist()])
            self.tallies[-1] = list(map(add, self.tallies[-1], [pa_sum, *tried, *wins]))
