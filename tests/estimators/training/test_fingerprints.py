"""What ships must be what today's code would train."""

import numpy as np
import pytest

from epidb_flows.training.corpus import read_corpus
from epidb_flows.training.fingerprints import of_real_data, of_simulations
from epidb_flows.training.outbreaks import read_outbreaks
from estimators.models.outbreak.trained import FINGERPRINT, SIMULATED
from estimators.models.statistical.trained import load_trained
from estimators.training import fingerprints, train

TRAIN_AGAIN = "train again, as docs/development.md says, since the code has changed"


def nearly(numbers):
    """Processors round a little differently."""
    return pytest.approx(numbers, rel=2e-3, abs=2e-3)


@pytest.fixture(scope="module")
def today():
    return of_simulations()


def test_the_shipped_files_were_trained_by_this_code(today):
    for part, numbers in today.items():
        assert numbers == nearly(load_trained().fingerprints[part]), f"{part}: {TRAIN_AGAIN}"
    with np.load(SIMULATED) as file:
        assert today["outbreak networks"] == nearly(file[FINGERPRINT].tolist()), TRAIN_AGAIN


@pytest.mark.slow
def test_the_real_data_teach_what_they_did_when_the_shipped_file_was_trained(data):
    shipped = load_trained()
    real, outbreaks = read_corpus(data, shipped.until), read_outbreaks(data, shipped.until)
    for part, numbers in of_real_data(real, outbreaks, shipped).items():
        assert numbers == nearly(shipped.fingerprints[part]), f"{part}: {TRAIN_AGAIN}"


def test_a_change_to_training_changes_the_fingerprint(today, monkeypatch):
    monkeypatch.setattr(train, "LEARNING_RATE", train.LEARNING_RATE * 1.2)
    assert fingerprints.statistical_fingerprint() != nearly(today["statistical models"])
