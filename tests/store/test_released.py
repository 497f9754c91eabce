import hashlib
import tomllib
from pathlib import Path

import epidb_migrations as migrations

ROOT = Path(__file__).parents[2]
VERSIONS = {"389f54e": "0.1.0", "68404d0": "0.1.0"}
"""By commit, each earlier release's version. The number did not yet move between these."""
RELEASED = {
    "0001_schema.py": "810203ce349723b8",
    "0001_views.sql": "ee5b188dc4e186c2",
    "0002_signals.py": "e4ac13a9fc130651",
    "0002_signals.sql": "dd0edccbc6da5a67",
    "0003_data.sql": "bb578996048a1e9e",
    "0003_track_record.py": "d7b188566b83cfe7",
    "0003_views.sql": "50a90e6b552dc566",
    "0004_outlook.py": "6e556401f31ee083",
    "0004_outlook.sql": "24de172c1efd6f7c",
    "0005_retractions.py": "7cdc8eea5610a32e",
    "0005_retractions.sql": "9014051956070c48",
    "0006_situations.py": "2773fef8f51be164",
    "0006_situations.sql": "7ce1b42c5e90b4c7",
    "0007_flags.py": "a5ee3d212ae0aefb",
    "0007_flags.sql": "b65939019cbfdfe3",
    "0008_retracted_runs.py": "58ee5dd445dfc429",
    "0008_retracted_runs.sql": "07d48eda1ecaadb7",
    "0009_holds.py": "e58abb2163ed4ed4",
    "0009_holds.sql": "7960e6c4a7e8c983",
    "0010_outbox.py": "484bdcb86031ae66",
    "0010_outbox.sql": "7a1b88052a82ebcd",
    "0011_plans.py": "7d4d678945944108",
    "0011_plans.sql": "1d926ca195a48f05",
    "0012_early_warning.py": "45dd74c5014bdbbb",
    "0012_early_warning.sql": "524962a060da905d",
    "0013_what_ifs.py": "cbcacea98f08da53",
    "0013_what_ifs.sql": "ffba54e76e0698aa",
    "0014_wholes.py": "159dc00344ffc83f",
    "0014_wholes.sql": "f3fd5851693d8a4c",
    "0015_beds.py": "62685a1dac36e446",
    "0015_beds.sql": "6d92a998c033d7fe",
    "0016_events.py": "70a624a5c6e734aa",
    "0016_events.sql": "c9c1f1a23c22d071",
    "0017_changes.py": "385a59ae29eee2f0",
    "0017_changes.sql": "a83cfbace4ce11a6",
    "0018_outside.py": "2856ae3bb12aacf6",
    "0018_outside.sql": "0de07554ba02a6be",
    "0019_drivers.py": "bdb8dadc0791495a",
    "0019_drivers.sql": "0bd7148726dfe301",
    "0020_skill.py": "6f0c5554053e284a",
    "0021_driver_notes.py": "86d87be4067f5c57",
    "0021_driver_notes.sql": "8bd13ea190f88849",
    "0022_typed_notes.py": "ca44e9620cfcac75",
    "0023_labels.py": "ac7b1250ec4721f5",
    "0023_labels.sql": "7a2e2510ecf164f1",
    "0024_region_sums.py": "b04c0348a0689969",
    "0024_region_sums.sql": "df2685dac9fff177",
    "0025_why_no_thresholds.py": "0c741c353805019c",
}


def test_released_migrations_are_never_edited():
    digests = {
        name: hashlib.sha256((migrations.FOLDER / "versions" / name).read_bytes()).hexdigest()[:16]
        for name in RELEASED
    }
    assert digests == RELEASED


def version_in(folder):
    return tomllib.loads((folder / "pyproject.toml").read_text())["project"]["version"]


def test_the_version_is_not_that_of_an_earlier_release():
    assert version_in(ROOT) not in VERSIONS.values()
