//! Nested scopes, with one lookup however deep they go.

use ir::source::{Bookmark, Diagnostic, Kind, Reported, Span, Tokens};
use rustc_hash::{FxHashMap, FxHashSet};

struct Binding<'a, T> {
    name: &'a str,
    meaning: T,
    span: Span,
    /// The binding of the same name that this one hides.
    hidden: Option<usize>,
}

/// What each name means here.
pub struct Scopes<'a, T> {
    /// The bindings of all open scopes, the innermost last.
    bindings: Vec<Binding<'a, T>>,
    /// Where the bindings of each scope but the outermost start.
    starts: Vec<usize>,
    visible: FxHashMap<&'a str, usize>,
    /// The names whose being unknown has been reported, or follows from a mistake that has.
    excused: FxHashSet<&'a str>,
}

impl<'a, T> Scopes<'a, T> {
    pub fn new() -> Self {
        let (bindings, starts, visible, excused) = Default::default();
        Scopes { bindings, starts, visible, excused }
    }

    pub fn open(&mut self) {
        self.starts.push(self.bindings.len());
    }

    pub fn close(&mut self) {
        let Some(start) = self.starts.pop() else { return };
        (start..self.bindings.len()).for_each(|_| self.unbind());
    }

    /// Closes scopes until `depth` of them are left around the outermost.
    pub fn close_to(&mut self, depth: usize) {
        while self.depth() > depth {
            self.close();
        }
    }

    pub fn depth(&self) -> usize {
        self.starts.len()
    }

    /// Binds a name in the innermost scope, and reports it if that scope has it already.
    pub fn declare(&mut self, tokens: &mut Tokens<'a>, span: Span, meaning: T) {
        let name = tokens.text(span);
        self.bind(name, span, meaning);
        let hidden = self.bindings[self.bindings.len() - 1].hidden;
        if let Some(earlier) = hidden.filter(|&at| at >= *self.starts.last().unwrap_or(&0)) {
            tokens.report(declared_twice(name, span, self.bindings[earlier].span));
        }
    }

    /// Binds a name in the innermost scope.
    pub fn bind(&mut self, name: &'a str, span: Span, meaning: T) {
        let hidden = self.visible.insert(name, self.bindings.len());
        self.bindings.push(Binding { name, meaning, span, hidden });
    }

    /// Takes the last binding back.
    pub fn unbind(&mut self) {
        match self.bindings.pop() {
            Some(Binding { name, hidden: Some(hidden), .. }) => _ = self.visible.insert(name, hidden),
            Some(Binding { name, .. }) => _ = self.visible.remove(name),
            None => {}
        }
    }

    pub fn get(&self, name: &str) -> Option<&T> {
        Some(&self.bindings[*self.visible.get(name)?].meaning)
    }

    /// Reports that the name at `span` is unknown, unless that is no news.
    pub fn unknown(&mut self, tokens: &mut Tokens<'a>, span: Span) -> Reported {
        let name = tokens.text(span);
        if !self.excused.insert(name) {
            return Reported;
        }
        let known = self.visible.keys().copied();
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
