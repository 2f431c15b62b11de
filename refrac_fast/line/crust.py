"""What the inversion of a line gives."""

from dataclasses import dataclass, field

from refrac_fast.core.arrays import BoolArray, FloatArray, IntArray
from refrac_fast.core.estimate import Estimate
from refrac_fast.core.picks import Picks
from refrac_fast.core.units import Units, units_for
from refrac_fast.core.views import Gridded, Plottable, Tabular, summary
from refrac_fast.ensembles.factors import Ambiguity
from refrac_fast.line.refractor import Refractor
from refrac_fast.tomography.hung.fit import Fit

# Fewer members than this give no interval, and the linearised one stands in.
FEWEST_MEMBERS = 20


@dataclass(frozen=True)
class Misfit:
    """Of some picks, outliers included unless the name says otherwise. chi2 is None where no sigmas are stated."""

    picks: int
    outliers: int
    rms_s: float
    chi2: float | None
    rms_without_outliers_s: float
    chi2_without_outliers: float | None


@dataclass(frozen=True)
class Delay:
    """What is added to the modelled times of one shot or instrument: a clock error, or slow ground right under it."""

    file: str
    shot: str
    x_km: float
    delay_s: Estimate


@dataclass(frozen=True)
class Checkerboard:
    """The pattern put in and what came back: images of relative velocity, and the Moho's shift in km along x."""

    pattern: FloatArray
    recovered: FloatArray
    moho_pattern_km: FloatArray | None
    moho_recovered_km: FloatArray | None


@dataclass(frozen=True, kw_only=True, repr=False)
class Crust(Plottable, Tabular, Gridded):
    """A two-dimensional crust and its Moho, with their uncertainty and their fit.

    Attributes
    ----------
    x_km, z_km
        Along the line, and down from the datum. Images are (len(z_km), len(x_km)), and NaN above the surface.
    velocity_km_s, sigma_km_s, coverage_km
        The best model, one standard deviation of it, and the length of ray in each cell.
    surface_z_km, moho_z_km, moho_low_km, moho_high_km
        At each x: the ground or sea floor, and the Moho with its 95 % band. The last three are None without a Moho.
    constrained
        At each x, whether PmP or Pn meets the Moho there. Elsewhere the band widens to the prior's.
    member_moho_z_km
        (accepted, len(x_km)): the Moho of each member that fits.
    refractor
        On a short spread, or if asked for: `z_km`, `low_km` and `high_km` at each x, to its `velocity_km_s`.
    picks, predicted_s, residual_s, static_s, outlier
        The picks, and for each: the modelled time with all delays, the pick less that, its station's static, and
        whether it is too far out to have counted. The times are NaN for picks that were not fitted.
    rms_s, chi2, misfit, phases
        Over all fitted picks; `misfit` has more, and `phases` a Misfit for each phase.
    clock_errors
        The shots or instruments whose times are shifted as a whole.
    seeds, accepted
        How many members were drawn, and how many of them fit. With no seeds the intervals are linearised.
    converged, history_s
        Whether the fit came to rest, and the RMS residual at each of its steps.
    ambiguity
        The factor analysis of the members' thickness and mean velocity at a few places.
    checkerboard
        The resolution test, if it was asked for.
    warnings
        Read them. A fit that did not converge, or that misses the stated errors, says so first.
    """

    x_km: FloatArray
    z_km: FloatArray
    velocity_km_s: FloatArray
    sigma_km_s: FloatArray
    coverage_km: FloatArray
    surface_z_km: FloatArray
    moho_z_km: FloatArray | None
    moho_low_km: FloatArray | None
    moho_high_km: FloatArray | None
    constrained: BoolArray
    member_moho_z_km: FloatArray | None
    refractor: Refractor | None
    picks: Picks
    predicted_s: FloatArray
    residual_s: FloatArray
    static_s: FloatArray
    outlier: BoolArray
    rms_s: float
    chi2: float | None
    misfit: Misfit
    phases: dict[str, Misfit]
    clock_errors: tuple[Delay, ...]
    seeds: int
    accepted: int
    converged: bool
    history_s: tuple[float, ...]
    ambiguity: Ambiguity | None
    checkerboard: Checkerboard | None
    warnings: tuple[str, ...]
    _fit: Fit = field(repr=False)
    _solutions: FloatArray = field(repr=False)
    _seed_number: IntArray = field(repr=False)

    @property
    def is_linearised(self) -> bool:
        """Whether the intervals come from linear theory, for want of members."""
        return self.accepted < FEWEST_MEMBERS

    @property
    def _units(self) -> Units:
        return units_for(self._fit.problem.arrivals.distance_km.max())

    def __repr__(self) -> str:
        length, moho = self._units.length, self.moho_z_km
        return summary(
            self,
            f"x {length.span(self.x_km[0], self.x_km[-1], 3)} {length.name}",
            "no Moho" if moho is None else f"Moho {length.span(moho.min(), moho.max(), 3)} {length.name}",
            f"RMS {self._units.time.text(self.rms_s, 3)}",
            f"{self.accepted} members" if self.seeds else "",
        )
