"""Models, kernels and scores. Arrays in, dataclasses out; no database, network or Prefect."""

from estimators.protocol import (
    LEVELS,
    Context,
    Curve,
    Fit,
    Forecast,
    Model,
    ModelSettings,
    Needs,
    Parameter,
    PooledModel,
    RegionData,
    Series,
    Skip,
)

__all__ = [
    "LEVELS",
    "Context",
    "Curve",
    "Fit",
    "Forecast",
    "Model",
    "ModelSettings",
    "Needs",
    "Parameter",
    "PooledModel",
    "RegionData",
    "Series",
    "Skip",
]
