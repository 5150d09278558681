"""Install braidtrack into a clean, read-only environment and use it outside the checkout."""

import argparse
import os
import stat
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
COMMANDS = ["--version", "new replay", "new demo", "run demo.toml", "compare --size 12x12"]
COMMANDS += [
    "new floor",
    "compare --floor floor.yaml --spacing 0.5 --set trials=1 --out results/floor",
]
RESULTS = ["replay.csv", "results/demo/report.html", "results/compare/accuracy.png"]
RESULTS += ["results/floor/report.html"]
PACKAGES = ["braidtrack", "codes", "simulator"]
INSTALLED = [*(f"{name}/py.typed" for name in PACKAGES), "braidtrack-*/licenses/LICENSE"]


def install(home: Path, from_git: bool) -> Path:
    """Gives the installed command."""
    venv.create(home, with_pip=True)
    programs = home / ("Scripts" if os.name == "nt" else "bin")
    pip, source = [programs / "python", "-m", "pip", "--quiet"], f"git+{ROOT.as_uri()}"
    if not from_git:
        subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", home, ROOT], check=True)
        source = str(next(home.glob("*.whl")))
    subprocess.run([*pip, "install", "--no-compile", source], check=True)
    return programs / "braidtrack"


def make_read_only(home: Path) -> None:
    # Permissions do not bind root, but nobody can write into a __pycache__ that is a file.
    for marker in [found for name in PACKAGES for found in home.rglob(f"{name}/py.typed")]:
        for module in marker.parent.rglob("__init__.py"):
            module.with_name("__pycache__").touch()
    for path in [home, *home.rglob("*")]:
        if not path.is_symlink():
            path.chmod(path.stat().st_mode & ~(stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH))


def use(command: Path, folder: Path, cache: Path) -> None:
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("PYTHON", "NUMBA"))}
    environment["XDG_CACHE_HOME"] = str(cache)
    environment["NUMBA_DEBUG_CACHE"] = "1"
    for words in [*COMMANDS, "run demo.toml --out again"]:
        print("braidtrack", words, flush=True)
        ended = subprocess.run(
            [command, *words.split()], cwd=folder, env=environment, capture_output=True, text=True
        )
        if ended.returncode:
            sys.exit(ended.stderr)
    if "data saved" in ended.stdout or "data loaded" not in ended.stdout:
        sys.exit("the second run compiled again")
    names = [command.with_name("python"), "-c", "from braidtrack import *"]
    subprocess.run(names, cwd=folder, env=environment, check=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--git", action="store_true", help="install the last commit, not a wheel")
    from_git = parser.parse_args().git
    with tempfile.TemporaryDirectory() as scratch:
        home, folder = Path(scratch, "environment"), Path(scratch, "empty")
        command = install(home, from_git)
        make_read_only(home)
        folder.mkdir()
        use(command, folder, Path(scratch, "cache"))
        lacking = [name for name in RESULTS if not (folder / name).is_file()]
        lacking += [name for name in INSTALLED if not any(home.rglob(name))]
        if lacking:
            sys.exit(f"missing: {', '.join(lacking)}")
    print("The install works.")


if __name__ == "__main__":
    main()
