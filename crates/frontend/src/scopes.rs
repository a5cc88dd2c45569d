//! Nested scopes, with one lookup however deep they go.

use ir::source::{Bookmark, Diagnostic, Kind, Reported, Span, Tokens};
use rustc_hash::{FxHashMap, FxHashSet};

struct Binding<T> {
    meaning: T,
    span: Span,
    depth: usize,
}

/// What each name means here.
pub struct Scopes<'a, T> {
    bindings: FxHashMap<&'a str, Vec<Binding<T>>>,
    /// The names of each open scope.
    open: Vec<Vec<&'a str>>,
    /// The names whose being unknown has been reported, or follows from a mistake that has.
    excused: FxHashSet<&'a str>,
}

impl<'a, T> Scopes<'a, T> {
    pub fn new() -> Self {
        Scopes { bindings: FxHashMap::default(), open: vec![Vec::new()], excused: FxHashSet::default() }
    }

    pub fn open(&mut self) {
        self.open.push(Vec::new());
    }

    pub fn close(&mut self) {
        for name in self.open.pop().unwrap_or_default() {
            self.bindings.get_mut(name).and_then(Vec::pop);
        }
    }

    /// Closes scopes until `depth` of them are left around the outermost.
    pub fn close_to(&mut self, depth: usize) {
        while self.depth() > depth {
            self.close();
        }
    }

    pub fn depth(&self) -> usize {
        self.open.len() - 1
    }

    /// Binds a name in the innermost scope, and reports it if that scope has it already.
    pub fn declare(&mut self, tokens: &mut Tokens<'a>, span: Span, meaning: T) {
        let (name, depth) = (tokens.text(span), self.depth());
        if let Some(earlier) = self.bindings.get(name).and_then(|all| all.last()).filter(|last| last.depth == depth) {
            tokens.report(declared_twice(name, span, earlier.span));
        }
        self.bind(name, span, meaning);
    }

    /// Binds a name in the innermost scope.
    pub fn bind(&mut self, name: &'a str, span: Span, meaning: T) {
        let depth = self.depth();
        self.bindings.entry(name).or_default().push(Binding { meaning, span, depth });
        self.open[depth].push(name);
    }

    pub fn get(&self, name: &str) -> Option<&T> {
        Some(&self.bindings.get(name)?.last()?.meaning)
    }

    /// Reports that the name at `span` is unknown, unless that is no news.
    pub fn unknown(&mut self, tokens: &mut Tokens<'a>, span: Span) -> Reported {
        let name = tokens.text(span);
        if !self.excused.insert(name) {
            return Reported;
        }
        let known = self.bindings.iter().filter(|entry| !entry.1.is_empty()).map(|entry| *entry.0);
        tokens.report(Diagnostic::error(span, format!("`{name}` is not declared")).suggest(name, known))
    }

    /// Excuses the names from the place `start` to here, which a faulty declaration may have meant to declare.
    pub fn excuse(&mut self, tokens: &mut Tokens<'a>, start: Bookmark) {
        let end = tokens.place();
        tokens.seek(start);
        while tokens.place().offset() < end.offset() && !tokens.at_end() {
            let token = tokens.bump();
            self.excused.extend((token.kind == Kind::Name).then(|| tokens.text(token.span)));
        }
    }
}

pub fn declared_twice(name: &str, span: Span, earlier: Span) -> Diagnostic {
    Diagnostic::error(span, format!("`{name}` is declared twice")).related(earlier, "first declared here")
}
