//! The text form of quads, which `docs/quads.md` describes. Printing and then parsing gives the same program.

mod names;
mod parse;
mod parse_quad;
mod print;

pub use names::{Names, Numbering};
pub use parse::{Parsed, parse};
pub use print::{Line, Printer, print};

use crate::source::Syntax;

const SYNTAX: Syntax = Syntax {
    symbols: &[
        ">>>", "<<", ">>", "<=", ">=", "==", "!=", "=", "<", ">", "+", "-", "*", "/", "%", "&", "|", "^", "(", ")",
        "[", "]", "{", "}", ",", ":",
    ],
    line_comment: Some("#"),
    word_marks: "$.@",
    has_lines: true,
    ..Syntax::PLAIN
};

/// The words that mean something where an operand or a quad may start.
const RESERVED: &[&str] = &[
    "call",
    "check",
    "convert",
    "else",
    "end",
    "fail",
    "fill",
    "function",
    "goto",
    "if",
    "ifFalse",
    "inf",
    "inttoreal",
    "lane",
    "local",
    "nan",
    "pack",
    "param",
    "phi",
    "realtoint",
    "return",
    "select",
    "switch",
    "tail",
    "uminus",
    "var",
];
