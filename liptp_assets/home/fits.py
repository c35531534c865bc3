"""Gaussian processes stored without their curves, which would be two thirds of the store."""

from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from liptp_assets.schemas.curves import Posteriors, ScaledIntensities
from liptp_assets.settings.thermal import ThermalSettings
from liptp_assets.thermal.gp import posteriors_at


@dataclass(frozen=True)
class StoredFit(ScaledIntensities):
    """The fitted values and the models, from which the curves follow exactly, without a search."""

    models: pd.DataFrame
    fit_settings: dict[str, Any]

    @classmethod
    def of(
        cls, scaled: ScaledIntensities, posteriors: Posteriors, settings: ThermalSettings
    ) -> "StoredFit":
        # Whoever loads it may not have the device.
        kept = settings.model_dump(mode="json", exclude={"device"})
        return cls(**vars(scaled), models=posteriors.models, fit_settings=kept)

    def posteriors(self) -> Posteriors:
        settings = ThermalSettings().model_copy(update=self.fit_settings)
        return replace(posteriors_at(self, self.models, settings), models=self.models)
