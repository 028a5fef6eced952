"""The exceptions, by the kinds that the library names."""


class Error(Exception):
    """Any error of voxtop's."""


class InputError(Error, ValueError):
    """A file, an array or an argument cannot be used."""


class MissingFileError(InputError, FileNotFoundError):
    """A file is not there."""


class ExistingFileError(Error, FileExistsError):
    """A file is in the way."""


class NotConvergedError(Error, RuntimeError):
    """A solve has missed its tolerance."""


class InfeasibleError(Error, RuntimeError):
    """A run has found no design within its constraints."""


class ForkError(Error, RuntimeError):
    """A forked child has called the library, whose threads stayed with its parent."""


class VoxtopWarning(UserWarning):
    """What a user should know before relying on a result."""


def error_of(kind: str, message: str) -> Error:
    if kind == "exists":
        return ExistingFileError(f"{message}; pass overwrite=True, or choose another name")
    kinds = {
        "input": InputError,
        "missing": MissingFileError,
        "not_converged": NotConvergedError,
        "infeasible": InfeasibleError,
    }
    return kinds.get(kind, Error)(message)
