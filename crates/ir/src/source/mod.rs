//! What every reader of text shares: diagnostics, a table-driven lexer, and a cursor over its tokens.

mod diagnostic;
mod float;
mod lexer;
mod tokens;

pub use diagnostic::{Diagnostic, Severity, Span, closest, plural};
pub use float::parse_single;
pub use lexer::{Kind, Syntax, Token, quote, stray};
pub use tokens::{MAX_NESTING, Parse, Reported, Tokens};
