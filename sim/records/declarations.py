"""What settings and options are declared with: checked numbers, and tables whose errors name the key."""

import re
import threading
from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from machines.errors import InputError, scalar, unknown

_BUILDING = threading.RLock()  # pydantic builds a model at its first use, which is not safe in threads
_OTHER_WORDS = {"inertia": "move_probability", "staleness": "refresh", "degree": "d", "view": "refresh"}
_NOT_SETTINGS = {
    **dict.fromkeys(("deadline", "deadlines", "due", "due_dates"), "jobs have no deadlines in this model"),
    **dict.fromkeys(
        ("precedence", "precedences", "setup_times"), "jobs have no precedences or setup times in this model"
    ),
    **dict.fromkeys(
        ("weights", "job_names", "machine_names"), "it belongs to the instance, as in Instance(times, weights=…)"
    ),
}


def plain_number(value: Any) -> Any:
    value = scalar(value)
    if isinstance(value, bool | str):
        raise InputError(f"must be a number, not {value!r}")
    return value.item() if isinstance(value, np.generic) else value


Whole = Annotated[int, BeforeValidator(plain_number), Field(ge=0)]
Amount = Annotated[float, BeforeValidator(plain_number), Field(ge=0, allow_inf_nan=False)]
Count = Annotated[int, BeforeValidator(plain_number), Field(ge=1)]
Positive = Annotated[float, BeforeValidator(plain_number), Field(gt=0, allow_inf_nan=False)]
Factor = Annotated[float, BeforeValidator(plain_number), Field(ge=1, allow_inf_nan=False)]


class Model(BaseModel):
    """Frozen settings whose errors name the key, and for an unknown key the nearest right one."""

    model_config = ConfigDict(frozen=True, extra="forbid", arbitrary_types_allowed=True, defer_build=True)

    @classmethod
    def read(cls, data: Any, others: Sequence[str] = ()) -> Self:
        """Validate a table. `others` are keys that the caller has taken out, and that a typo may have meant."""
        if isinstance(data, cls):
            return data
        if not isinstance(data, Mapping):
            raise InputError(f"must be a table with the keys {', '.join(cls.model_fields)}, not {data!r}")
        cls.check_keys(data, others)
        try:
            with _BUILDING:
                return cls.model_validate({key: scalar(value) for key, value in data.items()})
        except ValidationError as failure:
            error = failure.errors()[0]
            key = ".".join(map(str, error["loc"]))
            value = error["input"]
            if error["type"] == "literal_error":
                raise unknown(key, value, re.findall(r"'([^']*)'", error["ctx"]["expected"])) from None
            if error["type"] == "missing":
                raise InputError(f"the key {key!r} is missing") from None
            cause = error["ctx"]["error"] if error["type"] == "value_error" else f"{error['msg']}, not {value!r}"
            raise InputError(f"{key}: {cause}" if key else str(cause)) from None

    @classmethod
    def check_keys(cls, keys: Iterable[str], others: Sequence[str] = ()) -> None:
        for key in keys:
            if key not in cls.model_fields:
                if _OTHER_WORDS.get(key) in (*cls.model_fields, *others):
                    raise InputError(f"unknown key {key!r}. Did you mean {_OTHER_WORDS[key]!r}?")
                if key in _NOT_SETTINGS:
                    raise InputError(f"unknown key {key!r}: {_NOT_SETTINGS[key]}")
                raise unknown("key", key, [*cls.model_fields, *others])

    def data(self) -> dict[str, Any]:
        """The keys that were given, in forms that JSON can hold."""
        return self.model_dump(exclude_unset=True)


def setting(default: Any, meaning: str, flag: str | None = "") -> Any:
    """The one declaration of a setting. Its `flag` is its name with dashes, unless it is given, or None for no flag."""
    return Field(default, description=meaning, json_schema_extra={"flag": flag})
