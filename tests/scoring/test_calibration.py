import numpy as np
import pytest

import nerlab
from nerlab.scoring.calibration import Calibration, calibration_error


def test_it_recovers_a_known_distortion():
    random = np.random.default_rng(0)
    truth = random.uniform(0.05, 0.95, 20_000)
    right, claimed = random.random(len(truth)) < truth, Calibration(2, 1)(truth)
    assert (fitted := Calibration.fit(claimed, right)) == pytest.approx((0.5, -0.5), abs=0.04)
    assert calibration_error(fitted(claimed), right) < 0.015 and calibration_error(claimed, right) > 0.1


def test_the_error_weighs_each_bin_by_its_spans():
    probabilities, right = np.array([0.95, 1, 0.25, 0.25]), np.array([1, 0, 1, 0])
    assert calibration_error(probabilities, right) == pytest.approx((0.95 + 0.5) / 4)


def test_it_changes_the_confidences_alone_in_every_saved_form(trained, sample, tmp_path):
    run, plain = trained("bilstm_crf"), nerlab.load(trained("bilstm_crf", "calibrate=false")).predict(sample)
    raw = np.array([span.confidence for document in plain for span in document.entities])
    for path in (run, run.path / "checkpoints/best.ckpt", nerlab.export(run, tmp_path / "a", "onnx")):
        found = (tagger := nerlab.load(path)).predict(sample)
        confidences = [span.confidence for document in found for span in document.entities]
        assert found == plain and confidences == pytest.approx(tagger.spec.calibration(raw), abs=1e-3)
        assert confidences != pytest.approx(raw, abs=1e-2)
