"""The scripts that the manual tells people to run."""

import subprocess
import sys

import pytest

import headless

SCRIPTS = headless.ROOT / "scripts"


def test_the_papers_examples_run_and_show_what_the_paper_shows(tmp_path):
    pytest.importorskip("matplotlib")
    command = [sys.executable, SCRIPTS / "paper_examples.py", tmp_path, "--most", "1", "--restarts", "2"]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    linear, perturbed, highlands = (
        [float(x) for x in line.strip("|").split("|")] for line in lines if line.startswith("| 1 ")
    )
    assert linear[1] > linear[2]  # barriers raise the radius
    assert abs(perturbed[4]) < 3  # far from the origin the metric is nearly uniform
    assert highlands[1] <= highlands[3] <= 1.01 * highlands[2]
    assert (tmp_path / "paper-examples.png").stat().st_size > 10_000


def test_a_translation_file_lists_the_strings_and_keeps_what_is_done(tmp_path):
    path = tmp_path / "isocover_ca.ts"
    subprocess.run([sys.executable, SCRIPTS / "translations", path], check=True)
    path.write_text(
        path.read_text("utf-8").replace('<translation type="unfinished" />', "<translation>Situa</translation>", 1),
        "utf-8",
    )
    subprocess.run([sys.executable, SCRIPTS / "translations", path], check=True)
    for text in ("Place sites", "Load example", "Minutes per metre", "Existing site", "Site {number}, {time}", "Situa"):
        assert f">{text}<" in path.read_text("utf-8")
