"""A Pygments lexer for `.dp` files. Its entry point makes it known to Sphinx, MkDocs and `pygmentize`."""

from __future__ import annotations

from pygments.lexer import RegexLexer, bygroups, words
from pygments.token import Comment, Keyword, Name, Number, Operator, Punctuation, String, Text, Whitespace

_NAME = r"[^\W\d]\w*"
_FUNCTIONS = (
    "max",
    "min",
    "sum",
    "logsum",
    "abs",
    "sqrt",
    "exp",
    "log",
    "log2",
    "log10",
    "floor",
    "ceil",
    "erf",
    "erfc",
    "lgamma",
    "xor",
    "scores",
    "index",
    "translate",
)


class RecurrenceLexer(RegexLexer):
    name = "dpdsl"
    aliases = ["dp", "dpdsl"]
    filenames = ["*.dp"]
    mimetypes = ["text/x-dpdsl"]

    # A statement's word is a keyword only where the statement starts.
    tokens = {
        "root": [
            (r"#.*", Comment.Single),
            (rf"^([ \t]*)(recurrence|def)([ \t]+)({_NAME})", bygroups(Whitespace, Keyword, Whitespace, Name.Function)),
            (rf"^([ \t]*)(param|table)([ \t]+)({_NAME})", bygroups(Whitespace, Keyword, Whitespace, Name.Variable)),
            (
                r"^([ \t]*)(termination|variant|\w+er +is +better|traceback(?:[ \t]+(?:from|skips))?)\b",
                bygroups(Whitespace, Keyword),
            ),
            (rf"^{_NAME}(?=\[)", Name.Class),
            (r"\n|[^\S\n]+", Whitespace),
            (rf"(as)([ \t]+)({_NAME})", bygroups(Keyword, Whitespace, Name.Label)),
            (r"(?:to[ \t]+origin|for|if|else)\b", Keyword),
            (r"(:)([ \t]*)(real|int|quality)\b", bygroups(Punctuation, Whitespace, Keyword.Type)),
            (words(("and", "or", "not", "in"), suffix=r"\b"), Operator.Word),
            (r"(?:true|false|inf)\b|∞", Keyword.Constant),
            (words(_FUNCTIONS, suffix=r"(?=[ \t]*[({])"), Name.Builtin),
            (_NAME, Name),
            (r"(?:[0-9]+(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?", Number),
            (r"'[^'\n]*'|\"[^\"\n]*\"|‘[^’\n]*’|“[^”\n]*”", String),
            (r"\.\.|[-+*/%=!<>&|^~−–×·⋅≠≤≥]+", Operator),
            (r"[][(){},]", Punctuation),
            (r".", Text),
        ]
    }
