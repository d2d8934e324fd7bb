"""Every public name has a reference docstring, and its example runs with nothing imported beforehand."""

import doctest
import inspect
import re

import phylors as ph
import pytest


def public():
    for name in ph.__all__:
        value = getattr(ph, name)
        if callable(value):
            yield name, value
        if isinstance(value, type):
            own = [base for base in value.__mro__ if base.__module__.startswith("phylors")]
            for member in sorted({key for base in own for key in vars(base) if key[0] != "_"}):
                yield f"{name}.{member}", getattr(value, member)


NAMES = dict(public())
CALLABLES = [name for name, value in NAMES.items() if callable(value)]


def section(doc, title):
    found = re.search(rf"^{title}\n-+\n(.*?)(?=\n\n\w+\n-|\Z)", doc, re.M | re.S)
    return re.findall(r"^\S.*", found[1], re.M) if found else []


@pytest.mark.parametrize("name", CALLABLES)
def test_the_docstring_is_whole(name):
    value, doc = NAMES[name], inspect.getdoc(NAMES[name])
    described = {word for line in section(doc, "Parameters") for word in line.split(", ")}
    if not isinstance(value, type):
        signature = inspect.signature(value)
        assert described == set(signature.parameters) - {"self"}
        assert bool(section(doc, "Returns")) == (signature.return_annotation != "None")
    elif described:
        assert described == set(inspect.signature(value).parameters)


@pytest.mark.parametrize("name", ["", *CALLABLES])
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(NAMES.get(name, ph)), {}, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted > 1
    assert not failed


def test_properties_are_described():
    assert all(value.__doc__ for value in NAMES.values() if isinstance(value, property))


def test_public_names_report_the_module_that_users_import():
    assert {NAMES[name].__module__ for name in ph.__all__ if name in NAMES} == {"phylors"}
