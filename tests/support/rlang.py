"""Runs lines in R, where R and its packages are installed."""

import functools
import os
import shutil
import subprocess

import pytest


def _rscript(*arguments, folder=None):
    return subprocess.run(
        ["Rscript", *arguments],
        cwd=folder,
        env=os.environ | {"LC_ALL": "C.UTF-8"},
        capture_output=True,
        encoding="utf-8",
        check=False,
    )


@functools.cache
def _has(package):
    return bool(_rscript("-e", f'cat(system.file(package = "{package}"))').stdout)


def require(package):
    if not shutil.which("Rscript") or not _has(package):
        pytest.skip(f"there is no Rscript with the package {package}")


def run(folder, lines):
    """Returns what the lines gave to `tell(name, values)`, as lists of text. NA is None."""
    tell = """
        tell <- function(name, values) {
          values <- as.character(values)
          coded <- vapply(values, function(v) paste(charToRaw(enc2utf8(v)), collapse = ""), "")
          cat("\\ntold", name, ifelse(is.na(values), "-", coded), "\\n")
        }
        # Runs the call that a script shows as a comment.
        run_comment <- function(file, start) {
          lines <- sub("^# ", "", readLines(file))
          eval(parse(text = lines[grep(start, lines):length(lines)], n = 1), globalenv())
        }
    """
    (folder / "test.R").write_text(tell + lines, "utf-8")
    done = _rscript("test.R", folder=folder)
    assert done.returncode == 0, done.stdout[-1000:] + done.stderr[-2000:]
    rows = (line.split()[1:] for line in done.stdout.splitlines() if line.startswith("told "))
    return {
        name: [None if value == "-" else bytes.fromhex(value).decode() for value in values]
        for name, *values in rows
    }
