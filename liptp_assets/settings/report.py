"""``[report]``: reports and proteome-wide analyses."""

from pydantic import Field, field_validator

from liptp_assets.settings.section import Section


class ReportSettings(Section):
    """Reports and proteome-wide analyses."""

    max_q_value: float = Field(0.05, gt=0, lt=1)
    """A protein is called stabilised or destabilised if its shift's q-value is at most this."""
    molar: dict[str, float] = Field(default={})
    """Concentrations in mol/L, as in `molar = { low = 0.25, high = 1.0 }`, for the shift per mole.
    A condition whose name holds one with a unit, such as `TMAO 250 mM`, needs no entry."""

    @field_validator("molar")
    @classmethod
    def _require_positive(cls, molar: dict[str, float]) -> dict[str, float]:
        if min(molar.values(), default=1) <= 0:
            raise ValueError("Give each treatment a concentration above 0")
        return molar
