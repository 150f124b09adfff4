"""How an option is declared.

An option is a field of a dataclass, annotated with an `Option`. The commands' flags, the Python keywords and
the keys of sweep files are all made from it. The command's help imports this file, so keep it light.
"""

import textwrap
from collections.abc import Callable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, fields, replace
from difflib import get_close_matches
from inspect import Parameter, cleandoc, get_annotations, signature
from typing import Any, Literal, TypeVar, get_args

from raydiff.errors import InputError

Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class Option:
    """The declaration of one option. Its name, type and default are those of the field that it annotates."""

    help: str
    metavar: str | None = None
    _: KW_ONLY

    # In Python.
    python_help: str | None = None  # Replaces `help` where the keyword takes more than the flag does.
    aliases: tuple[str, ...] = ()
    accepts: Any = None  # The keyword's type, if `check` turns it into another.
    choices: tuple[Any, ...] = ()
    check: Callable[[Any], Any] | None = None  # Gives the value to use, or raises InputError.
    holds: Literal["array", "table"] | None = None  # It may be a number for each row, or a mapping.
    of_source: bool = False  # It applies to files and arrays, and not to a Series that is already read.

    # At the command line. A switch whose default is True has a flag that turns it off.
    on_command: bool = True
    flags: tuple[str, ...] = ()  # Without them, the name with dashes.
    repeatable: bool = False
    from_text: Callable[[Any], Any] | None = None  # Turns what was typed into the keyword's value.

    # In sweeps: a key of the file, an argument of the command and the function, or neither.
    in_sweeps: Literal["key", "argument"] | None = "key"
    sweep_aliases: tuple[str, ...] = ()
    none_means: Any = None  # The fixed value that a default of None stands for.

    # It may change between the sittings of one run, so `resume` takes it and a sweep's cell keeps its name.
    adjustable: bool = False
    resume_help: str | None = None

    # Filled in by `declared`.
    name: str = ""
    default: Any = None

    @property
    def flag(self) -> str:
        return self.flags[0].partition("/")[0]

    def checked(self, value: Any) -> Any:
        if value is None:
            return None
        if self.choices and value not in self.choices:
            raise InputError(f"{self.flag} is {value!r}. Give {' or '.join(map(repr, self.choices))}.")
        return self.check(value) if self.check else value

    def words(self, value: Any) -> Iterator[str]:
        """What to type at the command line for this value."""
        if isinstance(value, bool):
            yield self.flags[0].split("/")[0 if value else -1]
            return
        texts = list(map(str, as_list(value)))
        for text in texts if self.repeatable else [",".join(texts)]:
            yield from [f"{self.flag}={text}"] if text.startswith("-") else [self.flag, text]


def as_list(value: Any) -> list[Any]:
    """The items of a list or tuple. Anything else, even an array, is one item."""
    return list(value) if isinstance(value, list | tuple) else [value]


def declared(holder: type) -> dict[str, Option]:
    """The options of a dataclass by name, the inherited ones last."""
    options = {}
    for field in sorted(fields(holder), key=lambda field: field.name not in get_annotations(holder)):
        kind, option = get_args(field.type)
        options[field.name] = replace(
            option,
            name=field.name,
            default=None if field.default == () else field.default,
            accepts=option.accepts or getattr(kind, "__forward_arg__", kind),
            flags=option.flags or ("--" + field.name.rstrip("_").replace("_", "-"),),
        )
    return options


def by_name(given: Mapping[str, Any], options: Mapping[str, Option], function: Callable) -> dict[str, Any]:
    """The keywords given to a public function, without aliases. Refuses one that is not among `options`."""
    names = {alias: name for name, option in options.items() for alias in (name, *option.aliases)}
    for name in given.keys() - names.keys():
        close = get_close_matches(name, [*names, *signature(function).parameters], n=1)
        hint = f"Did you mean {close[0]}?" if close else f"The options are {', '.join(sorted(options))}."
        raise InputError(f"{function.__name__} has no option {name!r}. {hint}")
    named: dict[str, Any] = {}
    for name, value in given.items():
        if value is not None or names[name] not in named:
            named[names[name]] = value
    return named


def with_keywords(options: Mapping[str, Option]) -> Callable[[Function], Function]:
    """Lists `options` in the signature and the docstring of a function that takes them as `**keywords`."""

    def describe(function: Function) -> Function:
        own = signature(function)
        *parameters, others = own.parameters.values()
        lines = []
        for name, option in options.items():
            parameters.append(
                Parameter(name, Parameter.KEYWORD_ONLY, default=option.default, annotation=option.accepts)
            )
            text = f"{name}: {option.python_help or option.help}"
            lines += textwrap.wrap(text, 100, initial_indent=" " * 4, subsequent_indent=" " * 8)
        if any(option.aliases for option in options.values()):
            parameters.append(others)
        function.__signature__ = own.replace(parameters=parameters)  # type: ignore[attr-defined]
        function.__doc__ = "\n".join([cleandoc(function.__doc__ or ""), "", "Keyword Args:", *lines])
        return function

    return describe
