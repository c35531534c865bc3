import numpy as np
import pytest

from liptp_assets.errors import InputError
from liptp_assets.readers.design.comparisons import read_comparisons
from liptp_assets.readers.folder.dataset import read_measurements
from liptp_assets.readers.folder.survey import survey_folder
from liptp_assets.readers.settings_file import load_settings
from liptp_assets.settings import Settings
from liptp_assets.simulate.abundance import AbundanceSimulation, simulate_abundance
from liptp_assets.zscores.datasets import merge_pairs
from liptp_assets.zscores.pairs import score_intensities
from liptp_assets.zscores.studies import merge_datasets, merge_perturbations


def test_a_written_dataset_reads_back_as_it_was_simulated(tmp_path):
    study = simulate_abundance(AbundanceSimulation(n_peptides=100))
    folder = study.write(tmp_path)[-1]
    settings = load_settings(folder)
    simulated = study.datasets[folder.name]
    read = read_measurements(survey_folder(folder, settings), settings)
    assert (settings.study, settings.perturbation) == ("simulated-starvation", "ribosome")
    np.testing.assert_array_equal(read.intensities, simulated.measurements.intensities)
    assert read_comparisons(folder / "comparisons.csv").equals(simulated.comparisons)
    assert "Simulated" in (folder / "liptp.toml").read_text(encoding="utf-8")


def test_the_combined_z_finds_the_proteins_that_follow_survival():
    study = simulate_abundance(AbundanceSimulation(n_peptides=900, n_conditions=2))
    datasets = {
        name: merge_pairs(
            score_intensities(data.measurements, data.comparisons, data.perturbation, Settings())
        )
        for name, data in study.datasets.items()
    }
    combined = merge_perturbations(merge_datasets(datasets))
    truth = next(iter(study.datasets.values())).truth
    general = truth[truth["is_general"]].merge(combined.proteins, on="protein")
    assert len(general) > 5 and (general["z"] * np.sign(general["effect"]) > 3).all()
    assert not combined.notes


def test_too_small_a_study_is_refused():
    with pytest.raises(InputError, match="at least 100 peptides"):
        simulate_abundance(AbundanceSimulation(n_peptides=99))
