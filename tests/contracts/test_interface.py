"""Programs that were written against a release keep working."""

import dataclasses
import enum
import inspect
import re
from pathlib import Path

import bvls

MODULES = bvls, bvls.batch, bvls.distributed, bvls.estimators, bvls.plot, bvls.problems


def signature_of(function):
    signature = inspect.signature(function)
    plain = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    return str(inspect.Signature(plain))


def describe(name, thing):
    if inspect.isroutine(thing):
        yield name + signature_of(thing)
    elif not inspect.isclass(thing):
        yield name
    elif issubclass(thing, enum.Enum):
        yield from (f"{name}.{member.name} = {member.value}" for member in thing)
    else:
        made = "__init__" in vars(thing) and not dataclasses.is_dataclass(thing)
        bases = [
            base.__name__
            for base in thing.__bases__
            if base.__name__ in bvls.__all__ or issubclass(base, Exception)
        ]
        yield (
            name
            + (signature_of(thing) if made and thing is not bvls.Solver else "")
            + "".join(f" is a {base}" for base in bases)
        )
        members = dict.fromkeys(inspect.get_annotations(thing)) | dict(vars(thing))
        for key, member in members.items():
            if not key.startswith("_") and not key.endswith("_request"):  # scikit-learn adds those
                yield from describe(
                    f"{name}.{key}", member if inspect.isroutine(member) and callable(member) else None
                )


def interface():
    for module in MODULES:
        for name in module.__all__:
            yield from describe(f"{module.__name__}.{name}", getattr(module, name))
    yield "bvls." + inspect.getdoc(bvls.Solver).splitlines()[0]
    for name in "__init__.pxd", "_solver.pxd":
        lines = (
            re.sub(r"\s*#.*", "", line)
            for line in Path(bvls.__file__).with_name(name).read_text().splitlines()
        )
        yield from (f"{name}: {line}" for line in lines if line)


def test_the_names_and_signatures_are_those_released():
    # Lines may be added to the file, and a signature may gain optional keywords. That is all.
    assert (
        list(interface())
        == (Path(__file__).parents[1] / "stored/interface.txt").read_text().splitlines()
    )


def test_nothing_else_is_public():
    folder = Path(bvls.__file__).parent
    modules = {f"bvls.{path.stem}" for path in folder.glob("[!_]*.py")}
    assert modules == {module.__name__ for module in MODULES[1:]}
    assert {name for name in vars(bvls) if name[0] != "_"} <= {
        *bvls.__all__,
        "distributed",
        "estimators",
        "plot",
    }
    for module in MODULES[1:]:
        own = {
            name
            for name, thing in vars(module).items()
            if getattr(thing, "__module__", None) == module.__name__
        }
        assert {name for name in own if name[0] != "_"} <= set(module.__all__)
