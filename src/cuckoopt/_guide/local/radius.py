"""How far from its centre a trust region reaches (Conn, Gould and Toint 2000, chapter 6)."""

from dataclasses import dataclass

from cuckoopt._guide import settings


@dataclass
class Radius:
    size: float = settings.FIRST_RADIUS
    sound_size: float = settings.FIRST_RADIUS
    """The largest since the models last found a minimum within the region, and were right."""
    is_in_doubt: bool = False
    """Whether a step has failed, and the models' slopes are yet to be looked into."""

    def judge(self, ratio: float | None, length: float, radius_then: float) -> None:
        """By a step's true gain over its expected gain, or by None if its trial failed."""
        length, radius = min(length, radius_then), self.size
        if ratio is None:  # which may be chance; but no point is asked twice
            radius *= settings.SHRINK_ON_FAILURE
        elif ratio > settings.POOR_RATIO:
            radius = max(
                settings.SHRINK * radius, 2 * length if ratio > settings.GOOD_RATIO else length
            )
            self.is_in_doubt = False
            if 0.7 < ratio < 1.5 and length < 0.9 * radius_then:
                self.sound_size = radius
        else:
            radius = min(radius, settings.SHRINK_ON_FAILURE * max(length, radius_then / 2))
            self.is_in_doubt = True
        self.sound_size = max(self.sound_size, radius)
        # On a ridge, a terrace or rounded outputs, no smaller region would be modelled better.
        if radius * settings.COLLAPSE < self.sound_size or ratio == 0:
            radius = self.sound_size = self.sound_size / 2
        self.size = min(radius, settings.LARGEST_RADIUS)

    def reset(self, radius: float) -> None:
        self.size = self.sound_size = radius
