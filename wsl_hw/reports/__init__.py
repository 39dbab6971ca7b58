"""Terminal reports, plots and HTML. Matplotlib is imported only when something is drawn."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from wsl_hw.reports.loader_plot import plot_loader
    from wsl_hw.reports.notebook import loader_html, result_html
    from wsl_hw.reports.result_plot import plot_result

_HOMES = {
    "loader_html": "notebook",
    "plot_loader": "loader_plot",
    "plot_result": "result_plot",
    "result_html": "notebook",
}

__all__ = ["loader_html", "plot_loader", "plot_result", "result_html"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
