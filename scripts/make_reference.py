"""Remake results/reference: every bundled scenario's summary and pictures, and the animation."""

import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

ROOT = Path(__file__).resolve().parents[1]
REFERENCE = ROOT / "results" / "reference"
# The pictures that answer a scenario's question, where accuracy alone does not.
PICTURES = {
    "crowd": ["accuracy", "cost"],
    "line": ["accuracy", "error"],
    "misread": ["tradeoff"],
    "tradeoff": ["tradeoff"],
    "wear": ["over_time"],
}
ANIMATION = ["grid.size=12x12", "grid.topology=flat", "faults.dead=0.1", "observer.decoder=filter"]


def python(*arguments: str | Path) -> None:
    subprocess.run([sys.executable, *arguments], check=True, cwd=ROOT)


def remake(scenario: Path) -> None:
    kept = REFERENCE / scenario.stem
    kept.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        python("-m", "simulator", "run", scenario, "--out", folder)
        (kept / "summary.csv").write_bytes(Path(folder, "summary.csv").read_bytes())
        for name in PICTURES.get(scenario.stem, ["accuracy"]):
            with Image.open(Path(folder, f"{name}.png")) as picture:
                # A palette makes the file a third of the size, and these are kept in git.
                small = picture.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
            small.save(kept / f"{name}.png", optimize=True)


def main() -> None:
    for scenario in sorted(ROOT.glob("scenarios/*.toml")):
        remake(scenario)
    film = ["scenarios/demo.toml", "--frames=30", *(f"--set={setting}" for setting in ANIMATION)]
    python("-m", "simulator", "animate", *film, "--out", REFERENCE / "demo" / "tracking.gif")
    python("scripts/color_scaling.py")


if __name__ == "__main__":
    main()
