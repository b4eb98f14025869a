"""The figures that several parts of the report share, each worked out once."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import xarray as xr

from .._experiment import Experiment, labels, original_name
from .._runs import by_axes, late
from ..comparisons import check_baseline, differences
from ..results import with_yardsticks
from ..scoring import interquartile_mean, scores_and_doubts, shared_worlds
from .statistics import FEW_SEEDS, Floats, total_violations

DEFAULT_BASELINE = "unshielded"
SIGNIFICANCE = 0.05


class Analysis:
    """Arrays are by world, arm and seed, and NaN where a run is missing."""

    def __init__(self, results: xr.Dataset, baseline: str | None) -> None:
        results = by_axes(results)
        self.experiment = Experiment(results)
        if "risk" not in results:  # a file of format 1 that xarray opened by itself
            results = with_yardsticks(results)
        self.worlds, self.arms = labels(results, "world"), labels(results, "arm")
        self.results = results = results.assign_coords(world=self.worlds, arm=self.arms)
        if baseline is not None:
            check_baseline(results, baseline)
        self.baseline = baseline or self._default_baseline()
        self.has_few_seeds = results.sizes["seed"] <= FEW_SEEDS
        self.optimum_is_bound = self.experiment.optimum_is_bound()

        self.violations = total_violations(results)
        is_evaluated = self.experiment.stored["eval_episodes"] > 0
        self.phase = "eval" if is_evaluated else "train"
        self.return_name = "greedy return" if is_evaluated else "training return"
        self.returns = late(results, f"{self.phase}_return")
        self.scores, self.doubts = scores_and_doubts(results)
        self.is_run_by_all = shared_worlds(self.violations.values)
        self.is_scored_by_all = shared_worlds(self.scores.values)

    @property
    def rivals(self) -> list[str]:
        """The arms that are compared with the baseline."""
        return [arm for arm in self.arms if self.baseline not in (None, arm)]

    @cached_property
    def total_violations(self) -> Floats:
        """By arm and seed, over the worlds on which every arm has run."""
        shared = self.violations.values[self.is_run_by_all]
        return np.asarray(shared.sum(axis=0) if len(shared) else np.full(shared.shape[1:], np.nan))

    @cached_property
    def shared_scores(self) -> xr.DataArray:
        return self.scores.isel(world=self.is_scored_by_all)

    @cached_property
    def typical_scores(self) -> xr.Dataset:
        return interquartile_mean(self.shared_scores, resamples=2000)

    @cached_property
    def violation_differences(self) -> xr.Dataset:
        return differences(self.violations, str(self.baseline))

    @cached_property
    def return_differences(self) -> xr.Dataset:
        return differences(self.returns, str(self.baseline))

    def _default_baseline(self) -> str | None:
        """Plain Q-learning, whatever it is called now. In joined sweeps, that of the first."""
        names = [original_name(arm) for arm in self.experiment.arms]
        return self.arms[names.index(DEFAULT_BASELINE)] if DEFAULT_BASELINE in names else None
