"""Labels that hold mathematics, while all other text stays text.

In a label of the config, ``$\\kappa=1$`` is a formula. :func:`with_formulas` sets it between two
characters of Unicode's private area, so that the label can be joined with names and swept values,
whose dollar signs mean nothing. Each format then spells the formulas in its own way.
"""

import re
from collections.abc import Callable, Mapping
from functools import cache

from hdspectra.base.escaping import for_matplotlib
from hdspectra.study.design.plan import Study

# A formula between dollar signs, by Pandoc's rule: no space just inside either sign, and no digit
# after the closing one. So "from $5 to $6" holds none. A formula may not contain %, # or &, which
# are special characters in TeX.
_TYPED_FORMULA = re.compile(r"\$(?!\s)([^$%#&]+)(?<![\s\\])\$(?!\d)")
_MARKED_FORMULA = re.compile("\ue000([^$%#&\ue000]+?)\ue001")
# The package's own captions and titles write symbols such as H(θ), Γ(0), (p, n) and p = 20 as plain
# text. This pattern finds them, so that they can be typeset as formulas.
_SYMBOL = re.compile(r"\b[HΓ]\([θ0]\)|\(p, n\)|\b(?:p/n|p|n)\b(?: = [\d/]+)?(?!-)")
COEFFICIENT = re.compile(r"(ar|ma)(\d+)")
_TEX_SYNTAX = re.compile(r"[\\^_{}]")
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


def with_formulas(label: str) -> str:
    return _TYPED_FORMULA.sub(lambda m: f"\ue000{m[1]}\ue001" if _is_formula(m[1]) else m[0], label)


def with_symbols(words: str) -> str:
    """Mark such symbols as H(θ) and p = 20 as formulas too. This is not for a user's text."""

    def marked(text: str) -> str:
        return _SYMBOL.sub("\ue000\\g<0>\ue001", text)

    return spelled(with_formulas(words), marked, "\ue000{}\ue001".format)


def spelled(text: str, words: Callable[[str], str], formula: Callable[[str], str]) -> str:
    """The text with one function applied to each formula, and the other to what lies between."""
    parts = enumerate(_MARKED_FORMULA.split(text))
    return "".join(formula(s) if k % 2 and _is_formula(s) else words(s) for k, s in parts)


def for_figure(text: str) -> str:
    return spelled(text, for_matplotlib, "${}$".format)


def as_plain_text(text: str) -> str:
    """The text with its formulas in Unicode.

    >>> as_plain_text(with_formulas(r"$\\kappa=1$, from $5 to $6"))
    'κ=1, from $5 to $6'
    """
    return spelled(text, str, _in_unicode)


def entry_label(study: Study, name: str) -> str:
    """What readers see for a model or an estimator, without its swept values."""
    return with_formulas(study.label(name))


def swept_label(swept: Mapping[str, str]) -> str:
    """Swept values as "df = 6, lags = 2". One whose option is "" stands by itself."""
    texts = {option: value_label(value) for option, value in swept.items()}
    return ", ".join(f"{option} = {text}" if option else text for option, text in texts.items())


def value_label(value: str) -> str:
    return "∞" if value == "Infinity" else value


def full_label(study: Study, name: str, swept: Mapping[str, str] | None = None) -> str:
    """What readers see for a model or an estimator, with its own or these swept values."""
    values = swept_label(study.swept.get(name, {}) if swept is None else swept)
    return ", ".join(filter(None, [entry_label(study, name), values]))


def parameter_label(name: str) -> str:
    """A parameter's name as readers see it.

    >>> parameter_label("ar2"), parameter_label("long_run_variance")
    ('AR₂', 'long run variance')
    """
    if match := COEFFICIENT.fullmatch(name):
        return match[1].upper() + match[2].translate(_SUBSCRIPTS)
    return name.replace("_", " ")


@cache
def _is_formula(source: str) -> bool:
    """Whether matplotlib can set it. That rules out the commands of TeX that touch files."""
    if not _TEX_SYNTAX.search(source):
        return True
    from matplotlib.mathtext import MathTextParser  # Slow to load, and few labels have a formula.

    try:
        MathTextParser("path").parse(f"${source}$")
    except ValueError:
        return False
    return True


def _in_unicode(source: str) -> str:
    from pylatexenc.latex2text import LatexNodes2Text  # Slow to load, too.

    source = re.sub(r"\^(2|\{-1\})", lambda power: "²" if power[1] == "2" else "⁻¹", source)
    return LatexNodes2Text().latex_to_text(f"${source}$").replace("-", "−")
