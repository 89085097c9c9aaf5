"""Install sicsim into a clean environment outside the checkout, and run it as a user would.

The install and the home are read-only, and there is no compiler and no display. The source is a
wheel built here, or with --git the checkout's last commit through a git URL.
"""

import os
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def install(folder: Path) -> Path:
    """Return the environment's folder of commands."""
    source = f"git+{ROOT.as_uri()}"
    if "--git" not in sys.argv:
        # By way of the source archive, so that a file missing from either shows.
        build = [sys.executable, "-m", "build", "--outdir", str(folder / "dist"), str(ROOT)]
        subprocess.run(build, check=True, stdout=subprocess.DEVNULL)
        source = str(next((folder / "dist").glob("*.whl")))
    venv.create(folder / "env", with_pip=True)
    commands = folder / "env" / ("Scripts" if os.name == "nt" else "bin")
    pip = [str(commands / "python"), "-m", "pip", "install", "--quiet", "--no-compile"]
    subprocess.run([*pip, source], check=True)
    return commands


def make_read_only(folder: Path) -> None:
    """Root ignores permissions, so a file also stands where each cache folder would go."""
    (folder / "home").mkdir()
    for name in (".cache", ".config"):
        (folder / "home" / name).touch()
    for package in ("sicbase", "sicsim", "lopcc"):
        installed = next((folder / "env").rglob(f"site-packages/{package}"))
        if not (installed / "py.typed").is_file():
            raise SystemExit(f"{package} is installed without py.typed")
        for start in list(installed.rglob("__init__.py")):
            start.with_name("__pycache__").touch()
            start.parent.chmod(0o555)
    (folder / "home").chmod(0o555)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        commands = install(folder)
        make_read_only(folder)
        environment = {"PATH": str(commands), "HOME": str(folder / "home")}
        environment |= {key: os.environ[key] for key in ("SYSTEMROOT",) if key in os.environ}
        command = [str(commands / "sicsim"), "run", "quick", "--workers", "1", "--out", "out"]
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        made = all((folder / "out" / name).is_file() for name in ("ber.png", "report.html"))
        if done.returncode or not made or "Compiling" not in done.stderr:
            raise SystemExit(f"sicsim run quick failed, or did not say it compiles:\n{done.stderr}")
        if list((folder / "env").rglob("*.nbi")):
            raise SystemExit("kernels were cached in an install that should be read-only")
        print("The installed package runs.")


if __name__ == "__main__":
    main()
