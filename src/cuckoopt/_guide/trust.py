"""How far from its centre a descent trusts the models."""

from dataclasses import dataclass

FIRST_RADIUS = 0.4
LARGEST_RADIUS = 1.0
_COLLAPSE = 100


@dataclass
class Trust:
    radius: float = FIRST_RADIUS
    sound_radius: float = FIRST_RADIUS
    """The largest since the models last found a minimum within the region, and were right."""
    is_in_doubt: bool = False
    """Whether a step has failed, and the models' slopes are yet to be looked into."""

    def judge(self, ratio: float | None, length: float, radius_then: float) -> None:
        """By a step's true gain over its expected gain, or by None if its trial failed."""
        length, radius = min(length, radius_then), self.radius
        if ratio is None:  # which may be chance; but no point is asked twice
            radius *= 0.9
        elif ratio > 0.1:
            radius = max(0.8 * radius, 2 * length if ratio > 0.5 else length)
            self.is_in_doubt = False
            if 0.7 < ratio < 1.5 and length < 0.9 * radius_then:
                self.sound_radius = radius
        else:
            radius = min(radius, 0.9 * max(length, radius_then / 2))
            self.is_in_doubt = True
        self.sound_radius = max(self.sound_radius, radius)
        # On a ridge, a terrace or rounded outputs, no smaller region would be modelled better.
        if radius * _COLLAPSE < self.sound_radius or ratio == 0:
            radius = self.sound_radius = self.sound_radius / 2
        self.radius = min(radius, LARGEST_RADIUS)

    def reset(self, radius: float) -> None:
        self.radius = self.sound_radius = radius
