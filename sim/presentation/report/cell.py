"""A run's replay inside a notebook's cell."""

import html

_HEIGHT = 680  # in pixels; the reader can drag it


class Replay:
    """The page lies in a sandboxed frame, so that it shares no names with the notebook or with another replay."""

    def __init__(self, title: str, page: str) -> None:
        self._title = title
        self._page = page

    def __repr__(self) -> str:
        return f"Replay of {self._title}. A notebook shows it; elsewhere, save the run and open its report.html."

    def _repr_html_(self) -> str:
        frame = (
            f'<iframe sandbox="allow-scripts" title="{html.escape(self._title)}" srcdoc="{html.escape(self._page)}" '
            'style="width:100%;height:100%;border:0"></iframe>'
        )
        style = f"height:{_HEIGHT}px;resize:vertical;overflow:hidden"
        return f'<div class="tex2jax_ignore mathjax_ignore" style="{style}">{frame}</div>'
