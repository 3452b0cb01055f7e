"""Settings of a search: all that is needed to work out how a halo moves its limit."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from halolens.settings.base import Positive, Section
from halolens.settings.detectors import Nucleus, StandardHaloSettings
from halolens.settings.lensing import ObserverSettings, TargetSettings

NotNegative = Annotated[float, Field(ge=0)]
Points = Annotated[list[tuple[NotNegative, NotNegative]], Field(min_length=2)]
_UNITS = {
    "microlensing": ("Msun", "1"),
    "recoil": ("GeV", "cm2"),
    "haloscope": ("eV", "1"),
}


class AnalyticHaloSettings(Section):
    profile: Literal["nfw", "hernquist", "isothermal"] | tuple[NotNegative, NotNegative]
    """Or the inner and outer slopes a, b of x⁻ᵃ (1 + x)ᵃ⁻ᵇ, with x = r / `scale_radius`."""
    scale_radius: Positive
    """kpc; the core of an isothermal halo."""
    density: Positive | None = None
    """Msun/kpc³: at the radius `at`, or else the constant before the profile."""
    at: Positive | None = None
    """kpc."""
    mass: Positive | None = None
    """Msun of a Hernquist halo, in place of `density`."""
    speed: Positive | Annotated[list[float], Field(min_length=1)] | None = None
    """v∞ in km/s, or a polynomial in ln(r / `at`); by default the halo's own circular speed."""
    offset: NotNegative = 0
    """kpc by which the sight line misses the centre of a target's halo."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.density is None) == (self.mass is None):
            raise ValueError("give either `density` or `mass`")
        if self.mass and (self.profile != "hernquist" or self.at):
            raise ValueError("`mass` is for a Hernquist halo with no `at`; give `density`")
        if isinstance(self.speed, list) and not self.at:
            raise ValueError("give `at`, the radius about which `speed` is a polynomial")
        return self


class SearchEfficiencySettings(Section):
    points: Points | None = None
    """Pairs of a time in days, or a recoil energy in keV, and an efficiency. Zero outside them."""
    table: str | None = None
    """A file of those two columns; overrides `points`."""
    built_in: Literal["eros2-lmc"] | None = None
    """Where there is neither."""
    time: Literal["t_E", "t_hat", "above_threshold"] | None = None
    """The Einstein time, the duration t̂ = 2 t_E, or the time above threshold, u_T t̂."""
    log_log: bool = False
    """Interpolate the efficiency's logarithm."""
    factor: Annotated[float, Field(gt=0, le=1)] = 1
    """A constant that multiplies the efficiency."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not (self.points or self.table or self.built_in):
            raise ValueError("give `points`, a `table` or a `built_in` efficiency")
        return self


class SearchSettings(Section):
    base: str | None = None
    """A search whose keys stand wherever this one gives none."""
    kind: Literal["microlensing", "recoil", "haloscope"] = "microlensing"
    """What is searched for."""
    title: str = ""
    """For figures and sentences; by default its name."""
    citation: str = ""
    """Where the limit was published."""
    standing: Literal["reproduced", "calibrated", "unchecked"] = "unchecked"
    """Whether our standard limit meets the published one unaided, or was scaled to it."""
    caveat: str = ""
    """What the band leaves out, for this search."""
    mass_range: tuple[Positive, Positive]
    """Where it can be trusted: Msun, GeV, or eV for a haloscope."""
    observer: ObserverSettings = ObserverSettings()
    efficiency: SearchEfficiencySettings | None = None
    target: TargetSettings | None = None
    galaxy: AnalyticHaloSettings | None = None
    target_halo: AnalyticHaloSettings | None = None
    exposure: Positive | None = None
    """Star-years, or tonne-years for recoils."""
    events_seen: Annotated[int, Field(ge=0)] = 0
    """Candidates, all taken to be signal."""
    confidence: Annotated[float, Field(gt=0.5, lt=1)] = 0.95
    """Level of the Poisson upper limit."""
    source_radii: NotNegative | Points = 0
    """Solar radii: one for all stars, or pairs of a radius and its probability density."""
    wavelength: Positive | None = None
    """nm, for wave optics; without it, optics are geometric."""
    nucleus: Nucleus = "Xe"
    """For recoils."""
    standard: StandardHaloSettings = StandardHaloSettings()
    calibration: tuple[Positive, Positive] | None = None
    """For recoils, in place of `exposure`: a mass in GeV and the published limit there, cm²."""

    @property
    def mass_unit(self) -> str:
        return _UNITS[self.kind][0]

    @property
    def limit_unit(self) -> str:
        return _UNITS[self.kind][1]

    @property
    def tables(self) -> list[str]:
        """The files that it reads."""
        return [self.efficiency.table] if self.efficiency and self.efficiency.table else []

    @model_validator(mode="after")
    def _check(self) -> Self:
        needed = {
            "microlensing": ("target", "galaxy", "exposure", "efficiency"),
            "recoil": ("efficiency", "calibration" if self.calibration else "exposure"),
            "haloscope": (),
        }
        if missing := [key for key in needed[self.kind] if getattr(self, key) is None]:
            raise ValueError(f"a {self.kind} search needs `{missing[0]}`; add it")
        if self.mass_range[0] >= self.mass_range[1]:
            raise ValueError("give `mass_range` as [lightest, heaviest]")
        given = self.efficiency
        if (
            self.kind == "microlensing"
            and given
            and (given.points or given.table)
            and not given.time
        ):
            raise ValueError("say which time the efficiency has, with `efficiency.time`")
        if self.kind == "recoil" and given and not (given.points or given.table):
            raise ValueError("give the efficiency by recoil energy, as `points` or a `table`")
        return self
