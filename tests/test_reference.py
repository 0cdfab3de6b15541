"""Every export, and each of its public members, has a complete numpydoc docstring."""

import dataclasses
import inspect
import re
from functools import cached_property

import pytest
from numpydoc.docscrape import NumpyDocString

import hdspectra
from hdspectra.estimators import ESTIMATORS, find_estimator

EXPORTS = {name: getattr(hdspectra, name) for name in hdspectra.__all__}
FUNCTIONS = {name: each for name, each in EXPORTS.items() if not inspect.isclass(each)}
CLASSES = {
    name: each
    for name, each in EXPORTS.items()
    if inspect.isclass(each) and not issubclass(each, Exception)
}
MEMBERS = {
    f"{owner}.{name}": member
    for owner, each in CLASSES.items()
    for name, member in inspect.getmembers(each)
    if not name.startswith("_") and (inspect.isroutine(member) or isinstance(member, property))
    # What a class inherits from the standard library, such as a sequence's count, is not ours.
    if any(name in vars(base) for base in each.__mro__ if base.__module__.startswith("hdspectra"))
    # A family's methods serve the estimators, and are no part of the interface.
    if each is not hdspectra.Family
}
METHODS = {
    name: member
    for name, member in MEMBERS.items()
    if not isinstance(member, property | cached_property)
}


def sections(thing):
    return NumpyDocString(inspect.getdoc(thing) or "")


def described(thing, *headings):
    """The stated type of each name that has a description."""
    entries = [entry for heading in headings for entry in sections(thing)[heading] if entry.desc]
    return {name.strip(" *\\"): each.type for each in entries for name in each.name.split(",")}


def assert_described(parameters, types):
    for parameter in parameters:
        assert parameter.name in types, f"{parameter.name} is not described"
        if parameter.default is not parameter.empty:
            stated = re.search(r"default[=: ]+(.+)", types[parameter.name])
            assert stated, f"the default of {parameter.name} is not given"
            assert eval(stated[1]) == parameter.default, f"{parameter.name} has another default"


def parameters_of(function):
    return [each for each in inspect.signature(function).parameters.values() if each.name != "self"]


@pytest.mark.parametrize("name", [*EXPORTS, *MEMBERS])
def test_it_opens_with_a_sentence(name):
    assert " ".join(sections((EXPORTS | MEMBERS)[name])["Summary"]).endswith(".")


@pytest.mark.parametrize("name", [*FUNCTIONS, *METHODS])
def test_a_function_describes_its_parameters_and_result(name):
    function = (FUNCTIONS | METHODS)[name]
    parameters, types = parameters_of(function), described(function, "Parameters")
    assert_described(parameters, types)
    if not any(each.kind is each.VAR_KEYWORD for each in parameters):
        assert set(types) == {each.name for each in parameters}
    if inspect.signature(function).return_annotation not in (None, "None"):
        assert sections(function)["Returns"]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_says_what_it_raises(name):
    assert sections(FUNCTIONS[name])["Raises"]


@pytest.mark.parametrize("name", CLASSES)
def test_a_class_describes_its_own_fields(name):
    cls = CLASSES[name]
    types = described(cls, "Attributes", "Parameters")
    if dataclasses.is_dataclass(cls):
        assert {each for each in inspect.get_annotations(cls) if each[0] != "_"} <= set(types)
    else:
        assert_described(parameters_of(cls), types)


@pytest.mark.parametrize("name", [*FUNCTIONS, *CLASSES])
def test_it_has_an_example(name):
    """pytest runs the examples as doctests."""
    assert any(line.startswith(">>>") for line in sections(EXPORTS[name])["Examples"])


@pytest.mark.parametrize("method", ESTIMATORS)
def test_estimate_names_every_option_of_each_method_with_its_default(method):
    parameters = parameters_of(find_estimator(method, {}))
    options = [each for each in parameters if each.kind is each.KEYWORD_ONLY]
    assert_described(options, described(hdspectra.estimate, "Parameters", "Other Parameters"))
