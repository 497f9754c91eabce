"""The fingerprints that `epidb train` keeps in its file, of the code and of the real data."""

from collections.abc import Mapping

import numpy as np

from epidb_flows.training.tuning import lessons_of
from estimators.models.statistical.history import History
from estimators.models.statistical.trained import Trained
from estimators.training.fingerprints import outbreak_fingerprint, statistical_fingerprint
from estimators.training.outbreaks.episodes import Outbreak

Fingerprints = dict[str, list[float]]
"""By the part of training that they tell of."""
LESSON_EFFORT = 0.025
"""The share of each outbreak's examples and trials that is drawn: one trial for each period."""


def of_simulations() -> Fingerprints:
    return {
        "statistical models": statistical_fingerprint(),
        "outbreak networks": outbreak_fingerprint(),
    }


def of_real_data(
    real: Mapping[str, History], outbreaks: Mapping[str, Outbreak], trained: Trained
) -> Fingerprints:
    """They change with the readers, and with the models that the ensemble's weights are for."""
    histories = [
        values
        for history in real.values()
        for values in (history.values, *(leading.values for leading in history.leading))
    ]
    lessons = lessons_of(outbreaks, trained, LESSON_EFFORT)
    trials = [trial for lesson in lessons for trial in lesson.trials]
    return {
        "real histories": [float(np.nansum(values)) for values in histories],
        "real outbreaks": [float(np.abs(lesson.examples.inputs).mean()) for lesson in lessons],
        "members' forecasts": [float(np.nanmean(trial.quantiles)) for trial in trials],
    }
