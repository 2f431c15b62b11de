"""What processing a shot gives."""

from dataclasses import dataclass, field

from refrac_fast.core.estimate import Estimate
from refrac_fast.core.model import LayeredModel
from refrac_fast.core.picks import Picks
from refrac_fast.core.views import Plottable, Tabular, summary
from refrac_fast.moho.posterior import Posterior
from refrac_fast.moho.side import Side

# From the most that a side can give to the least.
STATUSES = ("ok", "minimum_only", "layers", "no_model", "failed")


@dataclass(frozen=True, kw_only=True)
class SideResult(Plottable):
    """The crust under one side of a shot. What the data do not determine is None, with a warning.

    status: "ok" (there is a Moho), "minimum_only" (only a bound on it), "layers" (the spread is too short for it),
        "no_model", or "failed".
    layer_velocity_km_s, layer_depth_km: of a short spread's layers, top down, and of the boundaries between them.
    prior: the crustal type that was used.
    moho_depth_km: below the ground or sea floor, at `moho_x_km` along the line. moho_z_km: below the datum there.
    crust_velocity_km_s: depth over vertical time. mantle_velocity_km_s: Pn's apparent velocity.
    model: the most probable flat layers, from the surface at the shot down. rms_s: their misfit.
    """

    file: str
    shot: str
    source_x_km: float
    side: str
    status: str
    warnings: tuple[str, ...]
    method: str | None = None
    prior: str | None = None
    moho_depth_km: Estimate | None = None
    moho_z_km: Estimate | None = None
    minimum_moho_depth_km: Estimate | None = None
    crust_velocity_km_s: Estimate | None = None
    mantle_velocity_km_s: Estimate | None = None
    pg_velocity_km_s: Estimate | None = None
    crossover_km: Estimate | None = None
    moho_x_km: float | None = None
    layer_velocity_km_s: tuple[Estimate, ...] | None = None
    layer_depth_km: tuple[Estimate, ...] | None = None
    model: LayeredModel | None = None
    rms_s: float | None = None
    effective_sample_size: float | None = None
    _side: Side | None = field(default=None, repr=False, compare=False)
    _posterior: Posterior | None = field(default=None, repr=False, compare=False)

    def __repr__(self) -> str:
        return summary(self, f"shot {self.shot}", self._finding())

    def _finding(self) -> str:
        if self.moho_depth_km:
            return f"{self.side}: Moho {self.moho_depth_km.value:.1f} ± {self.moho_depth_km.sigma:.2g} km (1σ)"
        if self.minimum_moho_depth_km:
            return f"{self.side}: Moho at least {self.minimum_moho_depth_km.value:.1f} km"
        return f"{self.side}: {self.status}"


@dataclass(frozen=True)
class ShotResult(Plottable, Tabular):
    """The labelled picks, and a result for each side of the shot that has traces, left first."""

    picks: Picks
    sides: tuple[SideResult, ...]

    def __repr__(self) -> str:
        return summary(self, f"{self.picks.ok.sum()} picks", *(side._finding() for side in self.sides))


@dataclass(frozen=True, kw_only=True)
class ReversedPair(Plottable):
    """Two shots that face each other, the one at the smaller x first.

    mantle_velocity_km_s: the true one. moho_dip_deg: positive where the Moho deepens with x.
    moho_depth_km: below the ground or sea floor at each shot. moho_z_km: below the datum there.
    """

    files: tuple[str, str]
    shots: tuple[str, str]
    source_x_km: tuple[float, float]
    mantle_velocity_km_s: Estimate
    moho_dip_deg: Estimate
    moho_depth_km: tuple[Estimate, Estimate]
    moho_z_km: tuple[Estimate, Estimate] | None = None
    rms_s: float
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        depths = " and ".join(f"{depth.value:.1f}" for depth in self.moho_depth_km)
        dip = f"dip {self.moho_dip_deg.value:.2f} ± {self.moho_dip_deg.sigma:.2g}° (1σ)"
        return summary(self, f"shots {' & '.join(self.shots)}", f"Moho {depths} km", dip)
