"""A fit as text: what was found and the verdict first, and the ARMA parameters after them."""

import textwrap

from hdspectra.law.result import Fit
from hdspectra.report import sentences, tables

_WIDTH = 80


def summary(fit: Fit, *, notes: bool = True) -> str:
    atoms = tables.atoms(fit)
    reservations = [_filled(f"- {each}", indent="  ") for each in sentences.reservations(fit)]
    test_is_quoted = fit.verdict is not None and "test" in fit.verdict.reservations
    parts = [
        _filled(" ".join([sentences.headline(fit), *sentences.found(fit)])),
        "\n".join([_filled(sentences.verdict(fit)), *reservations]),
        *(_filled(f"Note: {note}", indent="  ") for note in sentences.cautions(fit) if notes),
        _filled(" ".join(sentences.allowed_for(fit))),
        "Across directions:\n" + tables.identified_quantities(fit).to_string(index=False),
        "ARMA parameters:\n" + tables.parameters(fit).to_string(index=False),
        _filled(sentences.coefficients_caution(fit)),
        f"The law has {len(fit.law)} atoms, too many to list."
        if atoms is None
        else "Atoms of the law:\n" + atoms.to_string(index=False),
        "" if test_is_quoted else _filled(sentences.test_of_fit(fit)),
        sentences.convergence(fit),
    ]
    return "\n\n".join(filter(None, parts))


def _filled(text: str, indent: str = "") -> str:
    return textwrap.fill(text, _WIDTH, subsequent_indent=indent, break_on_hyphens=False)
