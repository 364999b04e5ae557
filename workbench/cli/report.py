"""An executed notebook as a page that reads on GitHub: Markdown, PNG figures and CSV tables."""

import base64
import contextlib
import os
import platform
import re
from importlib import metadata
from pathlib import Path

import nbformat
from threadpoolctl import threadpool_info


def write_report(executed: Path, seconds: float, fault: str) -> None:
    notebook, folder = nbformat.read(executed, as_version=4), executed.parent
    page, parts, files = folder / "README.md", [], dict[str, bytes]()
    for cell in notebook.cells:
        tags = set(cell.metadata.get("tags", ()))
        if tags & {"interactive", "papermill-error-cell-tag"}:
            continue
        if cell.cell_type == "markdown":
            parts.append(cell.source)
        elif tags & {"parameters", "injected-parameters"}:
            parts.append(_fenced(cell.source, "python"))
        elif cell.cell_type == "code":
            parts += [_output(output, files) for output in cell.outputs]
    outcome = f"**This run failed.**\n\n{_fenced(fault)}" if fault else ""
    parts.insert(1, f"*Run in {seconds:,.0f} s on {_machine()}.*\n\n{outcome}")
    for stale in folder.glob("figure-[0-9][0-9].png"):
        stale.unlink()
    for name, content in files.items():
        (folder / name).write_bytes(content)
    page.write_text("\n\n".join(part.strip() for part in parts if part) + "\n", "utf-8")


def _machine() -> str:
    """The processor, the threads and the versions, as one sentence."""
    processor = platform.processor() or platform.machine()
    with contextlib.suppress(OSError, IndexError):
        processor = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[0]
    blas = next((pool for pool in threadpool_info() if pool["user_api"] == "blas"), None)
    threads = f", {blas['internal_api']} on {blas['num_threads']} of them" if blas else ""
    names = ("tensor-workbench", "numpy", "scipy", "cvxpy")
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in names)
    return (
        f"{processor}, {os.cpu_count()} cores{threads}; {platform.system()}, "
        f"Python {platform.python_version()}, {versions}"
    )


def _output(output: nbformat.NotebookNode, files: dict[str, bytes]) -> str:
    data = output.get("data", {})
    if "image/png" in data:
        name = f"figure-{1 + sum(key.endswith('.png') for key in files):02}.png"
        files[name] = base64.b64decode(data["image/png"])
        return f"![{name.removesuffix('.png')}]({name})"
    if table := output.get("metadata", {}).get("table"):
        name = re.sub(r"[^\w-]+", "-", table["name"]) + ".csv"
        files[name] = table["csv"].encode()
        return f"{data['text/markdown']}\n\n[{name}]({name})"
    if "application/vnd.jupyter.widget-view+json" in data or output.get("name") == "stderr":
        return ""
    text = data.get("text/plain", output.get("text", ""))
    return data.get("text/markdown") or data.get("text/html") or (text and _fenced(text))


def _fenced(text: str, language: str = "text") -> str:
    fence = "`" * max(3, 1 + max(map(len, re.findall("`+", text)), default=0))
    return f"{fence}{language}\n{text.rstrip()}\n{fence}"
