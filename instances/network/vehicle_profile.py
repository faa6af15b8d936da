"""The vehicle's size, which decides the roads that it may use."""

from dataclasses import dataclass

from mptsp_graph.instances.network import rules, sizes
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.option_names import option


@dataclass(frozen=True)
class VehicleProfile:
    """A vehicle's height in metres, and its weight in tonnes."""

    height: float = 2.5
    weight: float = 3.5

    def __post_init__(self) -> None:
        for what, size, most, unit, example in (
            ("height", self.height, 10, "metres", 2.5),
            ("weight", self.weight, 200, "tonnes", 3.5),
        ):
            if not 0 < size <= most:
                raise InputError(
                    f"The vehicle's {what} cannot be {size:g}. Give it in {unit}, as in "
                    f"{option(f'vehicle_{what}', example)}."
                )

    @property
    def modes(self) -> tuple[str, ...]:
        """OpenStreetMap's names for this vehicle, the most specific first."""
        heavy = (rules.HEAVY_MODE,) if self.weight > rules.HEAVY_ABOVE_TONNES else ()
        return (*heavy, *rules.VEHICLE_MODES)

    def exceeds(self, what: str, limit: str) -> bool:
        """Whether its `height` or `weight` is above a limit such as `2.1`, `6'6"` or `2800 kg`."""
        size, most = self.measure_and_limit(what, limit)
        return size > most + 1e-9

    def measure_and_limit(self, what: str, limit: str) -> tuple[float, float]:
        """Return one of the vehicle's measures, and a limit's text read in the same unit.

        `what` is "height", "length" or "width", in metres, or "weight" or "axleload", in tonnes.
        """
        assumed = (
            rules.HEAVY_VEHICLE_METRES
            if rules.HEAVY_MODE in self.modes
            else rules.LIGHT_VEHICLE_METRES
        )
        if what in ("weight", "axleload"):
            return self.weight * (1 if what == "weight" else rules.AXLE_SHARE), sizes.tonnes(limit)
        return {"height": self.height, **assumed}[what], sizes.metres(limit)
