"""Every public name of coordsim, from one import. `docs/reference/api.md` lists them.

Nothing is loaded until a name is used. Editors find the names and their types in `__init__.pyi`.
"""

from importlib import import_module

_PACKAGES = ("machines", "agents", "sim", "scenarios")
_MODULES = ("figures", "statistics")


def __getattr__(name: str) -> object:
    if name == "__all__":
        return __dir__()
    if name in _MODULES:
        return import_module(f"sim.{name}")
    for package in () if name.startswith("_") else map(import_module, _PACKAGES):
        if name in package.__all__:
            globals()[name] = getattr(package, name)
            return globals()[name]
    raise AttributeError(f"module 'coordsim' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*_MODULES, *(name for package in map(import_module, _PACKAGES) for name in package.__all__)])
