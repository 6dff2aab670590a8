"""Charts as PDF and PNG, opened by other programs."""

import matplotlib.image
import numpy as np
import pypdf
import pytest
from conftest import BINARY, EXAMPLE, run

SWEEP = 'title = "Größe, λ"\ndrops = 1\noptimizers = ["fixed"]\nvary.users = [2, 3]'


def text_of(pdf):
    """Return a PDF's text, whose fonts must all be in the file."""
    (page,) = pypdf.PdfReader(pdf).pages
    fonts = [font["/DescendantFonts"][0].get_object() for font in page["/Resources"]["/Font"].values()]
    assert fonts and all("/FontFile2" in font["/FontDescriptor"] for font in fonts)
    return page.extract_text()


def test_a_plot_takes_the_format_of_its_ending(tmp_path):
    for name in ("plot.PDF", "plot.png"):
        run(BINARY, "evaluate", EXAMPLE, "--plot", tmp_path / name, env={})
    assert "Gain relative to peak (dB)" in text_of(tmp_path / "plot.PDF")
    pixels = matplotlib.image.imread(tmp_path / "plot.png")
    assert pixels.shape[1] == 3960 and np.all(pixels[..., 3] == 1)
    titles = pixels[: 3 * 32, :, :3]
    assert 0.005 < np.mean(titles.max(axis=-1) < 0.3) < 0.2


@pytest.mark.parametrize(
    ("command", "chart", "words"),
    [
        (["sweep", "-"], "sweep.pdf", "Größe, λ"),
        (
            [
                "bench",
                "--family",
                "tight",
                "--problems",
                "1",
                "--max-evaluations",
                "9",
                "--optimizer",
                "ga:population=8",
            ],
            "chart-tight.pdf",
            "ga (population 8)",
        ),
    ],
)
def test_studies_write_their_charts_in_the_formats_asked_for(tmp_path, command, chart, words):
    run(BINARY, *command, "--out", tmp_path, "--format", "pdf", input=SWEEP)
    assert words in text_of(tmp_path / chart)
