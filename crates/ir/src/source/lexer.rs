//! One lexer for every language and listing. They differ only in what a [`Syntax`] lists.

use super::{Diagnostic, Span};

/// The words, symbols and comments of one language.
#[derive(Clone, Copy)]
pub struct Syntax {
    /// Operators and punctuation. The first that matches is taken, so longer ones come first.
    pub symbols: &'static [&'static str],
    /// Words that cannot be names.
    pub keywords: &'static [&'static str],
    /// What starts a comment that runs to the end of its line.
    pub line_comment: Option<&'static str>,
    /// What opens and closes a longer comment.
    pub block_comment: Option<(&'static str, &'static str)>,
    /// Whether longer comments nest.
    pub comments_nest: bool,
    /// What a word may hold beside letters, digits and `_`.
    pub word_marks: &'static str,
    /// Whether the end of a line is a token.
    pub has_lines: bool,
}

impl Syntax {
    /// A language of plain words and `//` comments, for others to start from.
    pub const PLAIN: Syntax = Syntax {
        symbols: &[],
        keywords: &[],
        line_comment: Some("//"),
        block_comment: None,
        comments_nest: false,
        word_marks: "",
        has_lines: false,
    };
}

/// The sort of a token.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A word that is not a keyword.
    Name,
    /// A keyword or a symbol.
    Fixed,
    /// Anything that starts like a numeral. The parser decides whether it is one.
    Number,
    /// A literal in single quotes.
    Char,
    /// A literal in double quotes.
    Text,
    /// The end of a line.
    LineEnd,
    /// The end of the text.
    End,
}

/// A piece of the text.
#[derive(Clone, Copy, Debug)]
pub struct Token {
    /// Its sort.
    pub kind: Kind,
    /// Its bytes.
    pub span: Span,
    /// Its line, counted from 1.
    pub line: u32,
}

/// Characters that word processors and input methods put in, each with its name and its plain twin.
const LOOKALIKES: &[(char, &str, &str)] = &[
    ('−', "minus sign", "-"),
    ('–', "en dash", "-"),
    ('—', "em dash", "-"),
    ('‐', "hyphen", "-"),
    ('‑', "non-breaking hyphen", "-"),
    ('‘', "left single quotation mark", "'"),
    ('’', "right single quotation mark", "'"),
    ('“', "left double quotation mark", "\""),
    ('”', "right double quotation mark", "\""),
    ('×', "multiplication sign", "*"),
    ('∗', "asterisk operator", "*"),
    ('÷', "division sign", "/"),
    ('≤', "less-than or equal sign", "<="),
    ('≥', "greater-than or equal sign", ">="),
    ('≔', "colon equals", ":="),
    ('\u{37e}', "Greek question mark", ";"),
];

/// The error for a character that starts no token. It names the plain twin of one that only looks right.
pub fn stray(span: Span, c: char) -> Diagnostic {
    let code = format!("U+{:04X}", c as u32);
    let full_width = ('！'..='～').contains(&c).then(|| ((c as u32 - 0xFEE0) as u8 as char).to_string());
    let listed = LOOKALIKES.iter().find(|entry| entry.0 == c).map(|entry| (entry.1, entry.2.to_owned()));
    match listed.or(full_width.map(|plain| ("full-width form", plain))) {
        Some((name, plain)) => Diagnostic::error(span, format!("`{c}` ({code}, {name}) is not `{plain}`"))
            .help(format!("type a plain `{plain}` here")),
        None if c.is_ascii_graphic() => Diagnostic::error(span, format!("unexpected character `{c}`")),
        None => Diagnostic::error(span, format!("unexpected character `{}` ({code})", c.escape_debug())),
    }
}

/// Reads tokens as they are needed, so that a text which is refused early is never read to its end.
pub(super) struct Lexer<'a> {
    text: &'a str,
    syntax: &'static Syntax,
    /// For each ASCII character, one bit for each keyword or symbol that starts with it.
    keywords: [u128; 128],
    symbols: [u128; 128],
    at: usize,
    line: u32,
    /// Each lexical error with its line.
    pub errors: Vec<(u32, Diagnostic)>,
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str, syntax: &'static Syntax) -> Lexer<'a> {
        let [keywords, symbols] = [syntax.keywords, syntax.symbols].map(|words| {
            let mut starting = [0; 128];
            words.iter().enumerate().for_each(|(at, word)| starting[usize::from(word.as_bytes()[0])] |= 1 << at);
            starting
        });
        Lexer { text, syntax, keywords, symbols, at: 0, line: 1, errors: Vec::new() }
    }

    /// Goes on after `token`.
    pub fn resume(&mut self, token: Token) {
        (self.at, self.line) = (token.span.end as usize, token.line);
    }

    /// Passes one token, blank or comment, unless the text has ended.
    #[inline]
    pub fn step(&mut self) -> Option<Option<Token>> {
        self.at += self.text.as_bytes()[self.at..].iter().take_while(|&&byte| byte == b' ').count();
        let Lexer { text, syntax, at, line, ref keywords, ref symbols, ref mut errors } = *self;
        let c = text[at..].chars().next()?;
        let in_word =
            |byte: u8| byte.is_ascii_alphanumeric() || byte == b'_' || syntax.word_marks.as_bytes().contains(&byte);
        let rest = &text[at..];
        let span = |length: usize| Span { start: at as u32, end: (at + length) as u32 };
        let mut report = |diagnostic| {
            if errors.last().is_none_or(|&(last, _)| last != line) && errors.len() < super::tokens::MAX_ERRORS {
                errors.push((line, diagnostic));
            }
        };
        // For a byte or two this is quicker than a call that compares memory.
        let is_next = |mark: &str| mark.len() <= rest.len() && mark.bytes().zip(rest.bytes()).all(|(a, b)| a == b);
        let starts_fraction = c == '.' && !in_word(b'.') && rest.as_bytes().get(1).is_some_and(u8::is_ascii_digit);
        let (kind, length) = if c == '\n' {
            (syntax.has_lines.then_some(Kind::LineEnd), 1)
        } else if c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}') {
            (None, c.len_utf8())
        } else if c.is_ascii_digit() || starts_fraction {
            (Some(Kind::Number), numeral_length(rest.as_bytes()))
        } else if c.is_ascii() && in_word(c as u8) {
            let length = rest.bytes().take_while(|&byte| in_word(byte)).count();
            let is_keyword = chosen(syntax.keywords, keywords[c as usize]).any(|keyword| keyword == &rest[..length]);
            (Some(if is_keyword { Kind::Fixed } else { Kind::Name }), length)
        } else if syntax.line_comment.is_some_and(is_next) {
            (None, rest.find('\n').unwrap_or(rest.len()))
        } else if let Some((open, close)) = syntax.block_comment.filter(|(open, _)| is_next(open)) {
            let length = comment_length(rest.as_bytes(), open, close, syntax.comments_nest);
            if length.is_none() {
                report(
                    Diagnostic::error(span(open.len()), "this comment never ends")
                        .help(format!("end it with `{close}`")),
                );
            }
            (None, length.unwrap_or(rest.len()))
        } else if c == '"' || c == '\'' {
            let length = quoted_length(rest.as_bytes()).unwrap_or_else(|| {
                let length = rest.find('\n').unwrap_or(rest.len());
                let curly = rest[..length].char_indices().find(|(_, c)| "‘’“”".contains(*c));
                report(match curly {
                    Some((offset, c)) => stray(Span { start: (at + offset) as u32, ..span(offset + c.len_utf8()) }, c),
                    None => Diagnostic::error(span(length), format!("this literal has no closing {c} on its line")),
                });
                length
            });
            (Some(if c == '"' { Kind::Text } else { Kind::Char }), length)
        } else if let Some(symbol) =
            symbols.get(c as usize).and_then(|&bits| chosen(syntax.symbols, bits).find(|it| is_next(it)))
        {
            (Some(Kind::Fixed), symbol.len())
        } else {
            report(stray(span(c.len_utf8()), c));
            (None, c.len_utf8())
        };
        let passed = &rest.as_bytes()[..if kind.is_none() || c == '\n' { length } else { 0 }];
        self.line += passed.iter().filter(|&&byte| byte == b'\n').count() as u32;
        self.at += length;
        Some(kind.map(|kind| Token { kind, span: span(length), line }))
    }
}

/// The words whose bits are set, in order.
fn chosen(words: &'static [&'static str], bits: u128) -> impl Iterator<Item = &'static str> {
    let sets = std::iter::successors(Some(bits), |bits| Some(bits & bits.wrapping_sub(1)));
    sets.take_while(|&bits| bits != 0).map(|bits| words[bits.trailing_zeros() as usize])
}

/// Like C's preprocessing numbers, except that `1..2` is a range.
fn numeral_length(text: &[u8]) -> usize {
    let exponent = if matches!(text, [b'0', b'x' | b'X', ..]) { b'p' } else { b'e' };
    let belongs = |at: &usize| match text[*at] {
        b'.' => text.get(at + 1) != Some(&b'.'),
        b'+' | b'-' => text[at - 1].to_ascii_lowercase() == exponent,
        byte => byte.is_ascii_alphanumeric() || byte == b'_',
    };
    (0..text.len()).take_while(belongs).count()
}

fn comment_length(text: &[u8], open: &str, close: &str, nests: bool) -> Option<usize> {
    let (mut at, mut depth) = (open.len(), 1);
    while depth > 0 {
        let rest = text.get(at..).filter(|rest| !rest.is_empty())?;
        if rest.starts_with(close.as_bytes()) {
            (at, depth) = (at + close.len(), depth - 1);
        } else if nests && rest.starts_with(open.as_bytes()) {
            (at, depth) = (at + open.len(), depth + 1);
        } else {
            at += 1;
        }
    }
    Some(at)
}

fn quoted_length(text: &[u8]) -> Option<usize> {
    let mut at = 1;
    while *text.get(at).filter(|&&byte| byte != b'\n')? != text[0] {
        at += if text[at] == b'\\' && text.get(at + 1) != Some(&b'\n') { 2 } else { 1 };
    }
    Some(at + 1)
}

const ESCAPES: &[(u8, u8)] =
    &[(b'n', b'\n'), (b't', b'\t'), (b'r', b'\r'), (b'\\', b'\\'), (b'a', 7), (b'b', 8), (b'v', 11), (b'f', 12)];

/// The bytes of a quoted literal, with C's escapes. An error is the escape that is not one.
pub(super) fn unquote(literal: &str) -> Result<Vec<u8>, String> {
    let mut rest = literal[1..].strip_suffix(&literal[..1]).unwrap_or(&literal[1..]);
    let mut bytes = Vec::new();
    while let Some((plain, escape)) = rest.split_once('\\') {
        bytes.extend(plain.bytes());
        let digits = |skip: usize, most: usize, radix: u32| {
            let count = escape[skip..].chars().take(most).take_while(|c| c.is_digit(radix)).count();
            u8::from_str_radix(&escape[skip..skip + count], radix).ok().map(|byte| (byte, skip + count))
        };
        let read = match escape.bytes().next() {
            Some(b'x') => digits(1, 2, 16),
            Some(b'0'..=b'7') => digits(0, 3, 8),
            Some(byte @ (b'\'' | b'"' | b'?')) => Some((byte, 1)),
            letter => ESCAPES.iter().find(|entry| Some(entry.0) == letter).map(|entry| (entry.1, 1)),
        };
        let (byte, length) = read.ok_or_else(|| escape.chars().take(1).collect::<String>())?;
        bytes.push(byte);
        rest = &escape[length..];
    }
    bytes.extend(rest.bytes());
    Ok(bytes)
}

/// Writes `bytes` between two `mark`s, with the escapes that the lexer reads.
pub fn quote(bytes: &[u8], mark: char) -> String {
    let escaped = bytes.iter().map(|&byte| match ESCAPES.iter().find(|entry| entry.1 == byte) {
        Some(entry) => format!("\\{}", entry.0 as char),
        None if byte == mark as u8 => format!("\\{mark}"),
        None if byte == b' ' || byte.is_ascii_graphic() => (byte as char).to_string(),
        None => format!("\\x{byte:02x}"),
    });
    format!("{mark}{}{mark}", escaped.collect::<String>())
}
