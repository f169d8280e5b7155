import shutil
import subprocess

import pytest

needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")


def compile_latex(tables, folder, packages="booktabs,graphicx"):
    """Set each table on a page of its own, and return pdfLaTeX's log."""
    body = "\\clearpage\n".join(tables)
    document = rf"\documentclass{{article}}\usepackage{{{packages}}}\begin{{document}}"
    (folder / "t.tex").write_text(f"{document}\n{body}\\end{{document}}", encoding="utf-8")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "t.tex"]
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert result.returncode == 0, result.stdout[-1500:]
    return result.stdout


def assert_tables_fit_their_pages(tables, folder):
    log = compile_latex(tables, folder)
    assert f"({len(tables)} page" in log
    assert "Overfull" not in log and "Float too large" not in log, log
