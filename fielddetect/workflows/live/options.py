"""The way in: where a recording's readings come from."""

from __future__ import annotations

from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from fielddetect.acquisition.journal import Setup
from fielddetect.acquisition.profiles import Profile, load_profile, parse_profile
from fielddetect.model.errors import InputError
from fielddetect.model.options import within

HIGHEST_POLE_M = 10.0


@dataclass(frozen=True, kw_only=True)
class RecordOptions:
    """The flags of `record` that `detect` does not have."""

    port: str | None = None
    watch: str | None = None
    manual: bool = False
    profile: str | None = None
    baud: int | None = None
    gnss: str | None = None
    gnss_baud: int | None = None
    antenna_height: float | None = None
    avoid: str | None = None
    keep_off: bool = False

    def __post_init__(self) -> None:
        if len(self._sources) > 1:
            raise InputError(f"Give one way in, not {' and '.join(self._sources)}.")
        within("--baud", self.baud, 50, 4_000_000)
        within("--gnss-baud", self.gnss_baud, 50, 4_000_000)
        within("--antenna-height", self.antenna_height, 0, HIGHEST_POLE_M, "m")
        if self.gnss and self.gnss == self.port:
            raise InputError("--gnss and --port name the same port.")

    @property
    def _sources(self) -> list[str]:
        return [f"--{name}" for name in ("port", "watch", "manual") if getattr(self, name)]

    def stated(self) -> dict[str, Any]:
        return {k: v for k, v in asdict(self).items() if v is not None and v is not False}

    def resumed(self, before: Setup) -> tuple[RecordOptions, Profile | None]:
        """With what the last recording was told. Ports are taken over only if none is named."""
        kept = dict(before.way)
        if self._sources:
            same_kind = any(kept.get(flag[2:]) for flag in self._sources)
            for name in ("port", "watch", "manual", "gnss", *["profile"] * (not same_kind)):
                kept.pop(name, None)
        if self.profile not in (None, kept.get("profile")):
            kept.pop("baud", None)
        way = RecordOptions(**kept | self.stated())
        if not way._sources:
            raise InputError(
                "Say where the readings come from: --port PORT, --watch FILE or --manual."
            )
        if way.watch and Path(way.watch).exists() and not Path(way.watch).is_file():
            problem = "--watch takes a plain file. For a meter on a cable, give --port."
            raise InputError.at(way.watch, None, problem)
        if way.port and not way.profile:
            raise InputError(
                "--port needs the meter's --profile. `fielddetect profiles` lists them."
            )
        if not way.profile or way.manual:
            return way, None
        if self.profile or not before.profile:
            profile = load_profile(way.profile)
        else:
            profile = parse_profile(before.profile, way.profile)
        return way, replace(profile, link=replace(profile.link, baud=way.baud or profile.link.baud))
