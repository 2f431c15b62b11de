"""One side of a shot as the fits take it: its picks on one level, and the ground that they came through."""

from dataclasses import dataclass

from refrac_fast.core.picks import Picks
from refrac_fast.moho.ground import Ground
from refrac_fast.phases.profile import Profile


@dataclass(frozen=True)
class Side:
    """The times of `profile` are rid of water, relief and any plain error of the clock."""

    profile: Profile
    ground: Ground

    @staticmethod
    def of(picks: Picks, ground: Ground) -> "Side":
        """From one side's labelled picks. The direct water wave is left out, even where it is named Pg."""
        through_rock = picks[~ground.is_water_wave(picks)] if ground.at_sea else picks
        profile = Profile.of(ground.levelled(through_rock if len(through_rock) else picks.replace(phase="Pw")))
        return Side(profile.with_clock_corrected(), ground)
