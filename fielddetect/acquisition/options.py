"""Where a recording's readings come from, and what a resumed one takes over from the last."""

from __future__ import annotations

from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from fielddetect.acquisition.journal import Setup
from fielddetect.acquisition.ports import is_same_port
from fielddetect.acquisition.profiles import BAUD_RANGE, Profile, load_profile, parse_profile
from fielddetect.model.errors import InputError
from fielddetect.model.options import within

MAX_ANTENNA_HEIGHT_M = 10.0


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
    keep_off: bool = False
    allow_thin_cover: bool = False

    def __post_init__(self) -> None:
        if len(self._sources) > 1:
            raise InputError(f"Give one way in, not {' and '.join(self._sources)}.")
        within("--baud", self.baud, *BAUD_RANGE)
        within("--gnss-baud", self.gnss_baud, *BAUD_RANGE)
        within("--antenna-height", self.antenna_height, 0, MAX_ANTENNA_HEIGHT_M, "m")
        if is_same_port(self.gnss, self.port):
            raise InputError("--gnss and --port name the same port.")

    @property
    def _sources(self) -> list[str]:
        return [f"--{name}" for name in ("port", "watch", "manual") if getattr(self, name)]

    def stated(self) -> dict[str, Any]:
        return {k: v for k, v in asdict(self).items() if v is not None and v is not False}

    def resumed(self, before: Setup) -> tuple[RecordOptions, Profile | None]:
        """With what the last recording was told. The receiver stays until `--gnss none`."""
        kept = dict(before.flags)
        kept.pop("allow_thin_cover", None)  # a risk is taken anew each time
        if self._sources:
            same_kind = any(kept.get(flag[2:]) for flag in self._sources)
            for name in ("port", "watch", "manual", *["profile"] * (not same_kind)):
                kept.pop(name, None)
        if self.profile not in (None, kept.get("profile")):
            kept.pop("baud", None)
        if not self.gnss and is_same_port(self.port, kept.get("gnss")):
            raise InputError(
                f"{self.port} was the receiver's port last time. Give the receiver's new one with"
                " --gnss PORT, or go on without it: --gnss none."
            )
        kept |= self.stated()
        if kept.get("gnss", "").casefold() == "none":
            del kept["gnss"]
        flags = RecordOptions(**kept)
        if not flags._sources:
            raise InputError(
                "Say where the readings come from: --port PORT, --watch FILE or --manual."
            )
        if flags.watch and Path(flags.watch).exists() and not Path(flags.watch).is_file():
            problem = "--watch takes a plain file. For a meter on a cable, give --port."
            raise InputError.at(flags.watch, None, problem)
        if flags.port and not flags.profile:
            raise InputError(
                "--port needs the meter's --profile. `fielddetect profiles` lists them."
            )
        if not flags.profile or flags.manual:
            return flags, None
        if self.profile or not before.profile:
            profile = load_profile(flags.profile)
        else:
            profile = parse_profile(before.profile, flags.profile)
        return flags, replace(
            profile, link=replace(profile.link, baud=flags.baud or profile.link.baud)
        )
