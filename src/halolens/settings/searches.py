"""Settings of a search: all that is needed to work out how a halo moves its limit."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator
from pydantic.json_schema import SkipJsonSchema

from halolens.errors import InputError, warn
from halolens.settings.base import Positive, Section, require_one_of
from halolens.settings.detectors import Nucleus, StandardHaloSettings
from halolens.settings.lensing import ObserverSettings, TargetSettings
from halolens.settings.materials import doubts_about, elements_of

NotNegative = Annotated[float, Field(ge=0)]
Points = Annotated[list[tuple[NotNegative, NotNegative]], Field(min_length=2)]
_LEAST_PROBABILITY = 1e-300  # about the smallest that a float holds
_UNITS = {
    "microlensing": ("Msun", "1"),
    "recoil": ("GeV", "cm2"),
    "haloscope": ("eV", "1"),
}
POISSON_KEYS = ("events_seen", "background", "confidence")
_COUNT_KEYS = {"efficiency", "exposure", "most_events", *POISSON_KEYS}
_LENS_KEYS = {"target", "galaxy", "target_halo", "source_radii", "wavelength", "detection"}
_SCATTERING_KEYS = {"nucleus", "material", "splitting", "q_power"}
# The keys that each kind of search reads, beside those that all have. "rate" is a user's own.
KEYS_OF_KIND = {
    "microlensing": _COUNT_KEYS | _LENS_KEYS,
    "recoil": _COUNT_KEYS | _SCATTERING_KEYS | {"standard", "calibration", "calibrated_on"},
    "rate": {"rate", "standard"},
    "haloscope": {"standard"},
}
KIND_KEYS = set().union(*KEYS_OF_KIND.values())
_KIND_WORDS = {
    "microlensing": "a microlensing search",
    "recoil": "a recoil search",
    "rate": "a search with its own `rate`",
    "haloscope": "a haloscope",
}


class AnalyticHaloSettings(Section):
    profile: (
        Literal["nfw", "hernquist", "isothermal", "power_law"] | tuple[NotNegative, NotNegative]
    )
    """Or the inner and outer slopes a, b of x⁻ᵃ (1 + x)ᵃ⁻ᵇ, with x = r / `scale_radius`."""
    scale_radius: Positive
    """kpc; the core of an isothermal or a power-law halo."""
    density: Positive | None = None
    """Msun/kpc³: at the radius `at`, or else the constant before the profile."""
    at: Positive | None = None
    """kpc."""
    mass: Positive | None = None
    """Msun of a Hernquist halo, in place of `density`."""
    speed: Positive | Annotated[list[float], Field(min_length=1)] | None = None
    """v∞ in km/s, or a polynomial in ln(r / `at`); by default the halo's own circular speed. For a
    [power-law halo](black-holes.md#power-law-halos) it is v_a, which sets the density too."""
    beta: Annotated[float, Field(ge=-2)] = 0
    """A power-law halo's circular speed falls as R^(−β/2), far outside its core."""
    flattening: Positive = 1
    """The axis ratio q of a power-law halo's potential, along the Galaxy's pole."""
    offset: NotNegative = 0
    """kpc by which the sight line misses the centre of a target's halo."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.profile == "power_law":
            return self._check_power_law()
        if self.beta or self.flattening != 1:
            raise ValueError("`beta` and `flattening` are for `profile: power_law`; remove them")
        require_one_of(self, "density", "mass")
        if self.mass and (self.profile != "hernquist" or self.at):
            raise ValueError("`mass` is for a Hernquist halo with no `at`; give `density`")
        if isinstance(self.speed, list) and not self.at:
            raise ValueError("give `at`, the radius about which `speed` is a polynomial")
        return self

    def _check_power_law(self) -> Self:
        if self.density or self.mass or self.at or not isinstance(self.speed, float):
            raise ValueError(
                "a power-law halo's density follows from its `speed`; give that as one number, "
                "and no `density`, `mass` or `at`"
            )
        # Far out, the density has the sign of 1 − βq² in the plane, and of 2q² − 1 − β on the pole.
        q_squared = self.flattening**2
        if self.beta * q_squared > 1 or 2 * q_squared < 1 + self.beta:
            raise ValueError(
                f"a `beta` of {self.beta:g} and a `flattening` of {self.flattening:g} give a "
                "negative density; give a `flattening` q with (1 + β)/2 ≤ q², and βq² ≤ 1"
            )
        return self


class TargetHaloSettings(AnalyticHaloSettings):
    error: Annotated[float, Field(ge=0, lt=1)] = 0
    """Assumed relative 1σ error of its density. Its speeds go as the root of that density."""

    @model_validator(mode="after")
    def _check_is_spherical(self) -> Self:
        if self.flattening != 1:
            raise ValueError("a target's halo is spherical; remove `flattening`")
        return self


class SearchEfficiencySettings(Section):
    points: Annotated[list[tuple[float, float]], Field(min_length=2)] | None = None
    """Pairs of a time in days, or a recoil energy in keV, and an efficiency. Zero outside them."""
    table: str | None = None
    """A file of those two columns; overrides `points`. It may lie beside the search's own file."""
    built_in: Literal["eros2-lmc"] | None = None
    """Where there is neither."""
    time: Literal["t_E", "t_hat", "above_threshold"] | None = None
    """The Einstein time, the duration t̂ = 2 t_E, or the time above threshold, u_T t̂."""
    log_log: bool = False
    """Interpolate the efficiency's logarithm, against that of the time or the energy."""
    factor: Annotated[float, Field(gt=0, le=1)] = 1
    """A constant that multiplies the efficiency."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not (self.points or self.table or self.built_in):
            raise ValueError("give `points`, a `table` or a `built_in` efficiency")
        lowest = min(place for place, _ in self.points or [(0, 0)])
        if lowest < 0:
            raise ValueError(
                f"`points` begin at {lowest:g}, and a threshold cannot be negative; give energies "
                "in keV, or times in days, from zero up"
            )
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
    """These defaults are a microlensing search's. For recoils or a haloscope, `radius` is 8.2."""
    efficiency: SearchEfficiencySettings | None = None
    target: TargetSettings | None = None
    galaxy: AnalyticHaloSettings | None = None
    target_halo: TargetHaloSettings | None = None
    exposure: Positive | None = None
    """Star-years, or tonne-years for recoils."""
    events_seen: Annotated[int, Field(ge=0)] = 0
    """Candidates. With no `background`, all are taken to be signal."""
    background: NotNegative = 0
    """Events expected with no dark matter, as from ordinary stars. The limit is then by CLs."""
    confidence: Annotated[float, Field(gt=0.5, lt=1)] = 0.95
    """Level of the Poisson upper limit."""
    most_events: Positive | None = None
    """The upper limit on the count of signal events, in place of the Poisson one."""
    detection: tuple[Positive, Positive] | None = None
    """A lens mass in Msun, and the halo fraction that the search measured for it."""
    source_radii: NotNegative | Points = 0
    """Solar radii: one for all stars, or pairs of a radius and its probability density."""
    wavelength: Positive | None = None
    """nm, for wave optics; without it, optics are geometric."""
    nucleus: Nucleus = "Xe"
    """For recoils on one of these elements."""
    material: str | None = None
    """In place of `nucleus`, a chemical formula, such as `CaWO4`, `NaI(Tl)` or `136Xe`."""
    splitting: float = 0
    """keV that a WIMP takes up in inelastic scattering; below zero, that it gives off."""
    q_power: Annotated[float, Field(ge=-8, le=8)] = 0
    """The rate is multiplied by (q / 100 MeV) to this power, for momentum transfer q."""
    rate: SkipJsonSchema[Callable[..., Any] | None] = Field(default=None, exclude=True)
    """From Python only: [a function `rate(mass, eta)`](detectors.md#a-rate-of-your-own)."""
    standard: StandardHaloSettings = StandardHaloSettings()
    calibration: tuple[Positive, Positive] | None = None
    """For recoils, in place of `exposure`: a mass in GeV and the published limit there, cm²."""
    calibrated_on: dict[str, Any] | None = None
    """Filled in from `base`: the search whose limit `calibration` is. Its count is kept."""

    @property
    def limit_on_events(self) -> float:
        return self.most_events or poisson_limit(self.events_seen, self.confidence, self.background)

    @property
    def mass_unit(self) -> str:
        return _UNITS[self.kind][0]

    @property
    def limit_unit(self) -> str:
        return _UNITS[self.kind][1]

    @property
    def tables(self) -> list[str]:
        """The files that it reads."""
        inherited = (self.calibrated_on or {}).get("efficiency") or {}
        tables = [self.efficiency.table if self.efficiency else None, inherited.get("table")]
        return list(dict.fromkeys(filter(None, tables)))

    @field_validator("material")
    @classmethod
    def _check_formula(cls, material: str | None) -> str | None:
        if material is not None:
            elements_of(material)
            for doubt in doubts_about(material):
                warn(doubt)
        return material

    @field_validator("title", "citation", "caveat")
    @classmethod
    def _as_one_line(cls, text: str) -> str:
        """A block of YAML ends in a line break, which would break a table's row or a comment."""
        return " ".join(text.split())

    @model_validator(mode="after")
    def _check(self) -> Self:
        kind = "rate" if self.kind == "recoil" and self.rate is not None else self.kind
        for key in sorted(KIND_KEYS - KEYS_OF_KIND[kind]):
            if kind == "rate" and _is_changed(self, key):  # no release ran with such a key
                raise ValueError(f"`{key}` has no effect in {_KIND_WORDS[kind]}; remove it")
            self._ignore(key, f"in {_KIND_WORDS[kind]}")
        needed = {
            "microlensing": ["target", "galaxy", "exposure", "efficiency"],
            "recoil": ["efficiency", "calibration" if self.calibration else "exposure"],
        }
        for key in needed.get(kind, []):
            if getattr(self, key) is None:
                raise ValueError(f"{_KIND_WORDS[kind]} needs `{key}`; add it")
        if self.mass_range[0] >= self.mass_range[1]:
            raise ValueError("give `mass_range` as [lightest, heaviest]")
        if self.material and _is_changed(self, "nucleus"):
            raise ValueError("give `material` or `nucleus`, not both")
        if self.galaxy and self.galaxy.offset:
            self._ignore("galaxy.offset", "outside `target_halo`")
        self._check_count()
        if self.efficiency:
            self._check_efficiency(self.efficiency)
        return self

    def _ignore(self, key: str, where: str) -> None:
        """Warn of a key that has no effect, and put it back to its default."""
        section, _, name = key.rpartition(".")
        owner = getattr(self, section) if section else self
        if not _is_changed(owner, name):
            return
        warn(f"`{key}` has no effect {where}, and is ignored. Remove it.")
        default = type(owner).model_fields[name].default
        # The model is frozen, but it is still being made.
        self.__dict__[section or name] = (
            owner.model_copy(update={name: default}) if section else default
        )

    def _check_count(self) -> None:
        """The limit on the count comes from one of three sources."""
        if self.calibration:
            for key in ("exposure", *POISSON_KEYS, "most_events"):
                self._ignore(key, "beside `calibration`, which an `exposure` alone would replace")
        elif self.most_events:
            for key in POISSON_KEYS:
                self._ignore(key, "beside `most_events`")

    def _check_efficiency(self, efficiency: SearchEfficiencySettings) -> None:
        is_tabulated = bool(efficiency.points or efficiency.table)
        if self.kind == "microlensing" and is_tabulated and not efficiency.time:
            raise ValueError("say which time the efficiency has, with `efficiency.time`")
        if self.kind == "recoil" and not is_tabulated:
            raise ValueError("give the efficiency by recoil energy, as `points` or a `table`")
        if self.kind == "recoil":
            self._ignore("efficiency.time", "in a recoil search")
        if efficiency.table:
            self._ignore("efficiency.points", "beside a `table`")
        if is_tabulated:
            self._ignore("efficiency.built_in", "beside `points` or a `table`")


def _is_changed(section: Section, key: str) -> bool:
    """A key at its default counts as not given, since stored settings have every key."""
    value = getattr(section, key)
    default = type(section).model_fields[key].default
    if isinstance(value, Section) and default is not None:
        return value.model_dump() != default.model_dump()
    return value != default


def poisson_limit(events_seen: int, confidence: float, background: float = 0) -> float:
    """The CLs upper limit on the signal s: P(≤ n | s + b) / P(≤ n | b) = 1 − confidence."""
    from scipy.special import pdtr, pdtri  # the Snakefile reads these settings, and needs no SciPy

    probability = (1 - confidence) * pdtr(events_seen, background)
    if probability < _LEAST_PROBABILITY:
        raise InputError(
            f"A `background` of {background:g} events cannot give as few as {events_seen}. Give "
            "the candidates as `events_seen`, or correct `background`."
        )
    return float(pdtri(events_seen, probability) - background)
