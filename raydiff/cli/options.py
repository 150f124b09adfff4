"""The declared options as the parameters of a command, and their values as its words again."""

from collections.abc import Callable, Iterator, Mapping
from functools import wraps
from inspect import Parameter, signature
from typing import Annotated, Any

import typer

from raydiff.data.declaring import Option

Command = Callable[..., None]
Files = Annotated[
    list[str],
    typer.Argument(
        metavar="FILE", help="The series. Several files are one trajectory each.", show_default=False
    ),
]


def with_flags(options: Mapping[str, Option]) -> Callable[[Command], Command]:
    """Puts the flags of `options` in the place of a command's `keywords` parameter.

    That parameter then receives their values, as the Python function takes them.
    """
    flagged = [option for option in options.values() if option.on_command]

    def decorate(command: Command) -> Command:
        @wraps(command)
        def run(**parsed: Any) -> None:
            keywords = {option.name: _value(option, parsed.pop(option.name)) for option in flagged}
            command(**parsed, keywords=keywords)

        own = signature(command)
        parameters: list[Parameter] = []
        for name, parameter in own.parameters.items():
            parameters += map(_parameter, flagged) if name == "keywords" else [parameter]
        run.__signature__ = own.replace(parameters=parameters)  # type: ignore[attr-defined]
        return run

    return decorate


def words_to_go_on(options: Mapping[str, Option], keywords: Mapping[str, Any]) -> Iterator[str]:
    """The flags that give `keywords` again after an interruption, leaving out defaults and --quiet."""
    for name, option in options.items():
        value = keywords.get(name, option.default)
        if value != option.default and name != "progress":
            yield from option.words(value)


def _parameter(option: Option) -> Parameter:
    parsed_by_typer = [kind for kind in (bool, int, float) if option.accepts in (kind, kind | None)]
    kind: Any = list[str] if option.repeatable else next(iter(parsed_by_typer), str)
    flag = typer.Option(*option.flags, metavar=option.metavar, help=option.help)
    return Parameter(
        option.name,
        Parameter.KEYWORD_ONLY,
        default=False if option.default is True else option.default,
        annotation=Annotated[kind | None, flag],
    )


def _value(option: Option, parsed: Any) -> Any:
    if option.default is True:
        return not parsed
    return option.from_text(parsed) if option.from_text and parsed is not None else parsed
