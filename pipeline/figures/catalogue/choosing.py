"""Matching what a user asked for to the subjects that a figure has."""

from difflib import get_close_matches

from pipeline.errors import InputError
from pipeline.figures.catalogue.source import Subject
from pipeline.notices import some_of


def choose(figure: str, subjects: list[Subject], wanted: Subject) -> Subject:
    """The one subject that fits. None in `wanted` means not given.

    >>> choose("idf", [{"case": "a", "years": 5}, {"case": "b", "years": 5}], {"case": "b"})
    {'case': 'b', 'years': 5}
    """
    wanted = {key: value for key, value in wanted.items() if value is not None}
    if unused := [key for key in wanted if key not in subjects[0]]:
        raise InputError(f"'{figure}' takes no {flag(unused[0])}", "Leave it out")
    for key in subjects[0]:
        choices = list(dict.fromkeys(subject[key] for subject in subjects))
        value = wanted.get(key, choices[0])
        if key not in wanted and len(choices) > 1:
            remedy = f"Choose among {some_of(list(map(shown, choices)))}"
            raise InputError(f"'{figure}' needs {flag(key)}", remedy)
        if value not in choices:
            remedy = nearest_hint(value, choices)
            raise InputError(f"'{figure}' cannot be drawn for {flag(key)} {shown(value)}", remedy)
        subjects = [subject for subject in subjects if subject[key] == value]
    return subjects[0]


def nearest_hint(value: object, choices: list, most: int = 8) -> str:
    texts = {shown(choice).casefold(): shown(choice) for choice in choices}
    if isinstance(value, str) and (near := get_close_matches(value.casefold(), texts, n=1)):
        return f"Did you mean {texts[near[0]]}?"
    return f"Choose among {some_of(list(texts.values()), most)}"


def flag(key: str) -> str:
    return f"--{key.replace('_', '-')}"


def shown(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)
