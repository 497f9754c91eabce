"""Rebuild the outbreak networks that know simulations alone. Run `epidb train` afterwards."""

import numpy as np

from estimators.models.outbreak.trained import FINGERPRINT, SIMULATED, as_arrays
from estimators.numerics.threads import one_thread
from estimators.protocol import DAY, WEEK
from estimators.training.fingerprints import outbreak_fingerprint
from estimators.training.outbreaks.networks import train_on_simulations

if __name__ == "__main__":
    arrays: dict[str, np.ndarray] = {FINGERPRINT: np.array(outbreak_fingerprint())}
    with one_thread():
        for period in (DAY, WEEK):
            arrays |= as_arrays(train_on_simulations(period), period)
    np.savez_compressed(SIMULATED, **arrays)  # type: ignore[arg-type]
    print(f"Wrote {SIMULATED}.")
