//! Nested scopes, with one lookup however deep they go.

use std::hash::BuildHasher;

use ir::source::{Bookmark, Diagnostic, Kind, Reported, Span, Tokens};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

struct Binding<'a, T> {
    name: &'a str,
    meaning: T,
    span: Span,
    /// The last binding before this one whose name has the same hash.
    earlier: Option<u32>,
}

fn hash(name: &str) -> u32 {
    FxBuildHasher.hash_one(name) as u32
}

/// What each name means here.
pub struct Scopes<'a, T> {
    /// The bindings of all open scopes, the innermost last.
    bindings: Vec<Binding<'a, T>>,
    /// Where the bindings of each scope but the outermost start.
    starts: Vec<usize>,
    /// The last binding for each hash. Without the names, the table is a third the size and grows without reading them.
    last: FxHashMap<u32, u32>,
    /// The names whose being unknown has been reported, or follows from a mistake that has.
    excused: FxHashSet<&'a str>,
}

impl<'a, T> Scopes<'a, T> {
    pub fn new() -> Self {
        let (bindings, starts, last, excused) = Default::default();
        Scopes { bindings, starts, last, excused }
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
        if let Some(earlier) = self.find(name).filter(|&at| at >= *self.starts.last().unwrap_or(&0)) {
            tokens.report(declared_twice(name, span, self.bindings[earlier].span));
        }
        self.bind(name, span, meaning);
    }

    /// Binds a name in the innermost scope.
    pub fn bind(&mut self, name: &'a str, span: Span, meaning: T) {
        let earlier = self.last.insert(hash(name), self.bindings.len() as u32);
        self.bindings.push(Binding { name, meaning, span, earlier });
    }

    /// Takes the last binding back.
    pub fn unbind(&mut self) {
        match self.bindings.pop() {
            Some(Binding { name, earlier: Some(earlier), .. }) => _ = self.last.insert(hash(name), earlier),
            Some(Binding { name, .. }) => _ = self.last.remove(&hash(name)),
            None => {}
        }
    }

    fn find(&self, name: &str) -> Option<usize> {
        let chain =
            std::iter::successors(self.last.get(&hash(name)).copied(), |&at| self.bindings[at as usize].earlier);
        chain.map(|at| at as usize).find(|&at| self.bindings[at].name == name)
    }

    pub fn get(&self, name: &str) -> Option<&T> {
        Some(&self.bindings[self.find(name)?].meaning)
    }

    /// Reports that the name at `span` is unknown, unless that is no news.
    pub fn unknown(&mut self, tokens: &mut Tokens<'a>, span: Span) -> Reported {
        let name = tokens.text(span);
        if !self.excused.insert(name) {
            return Reported;
        }
        let known = self.bindings.iter().map(|binding| binding.name);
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_with_one_hash_keep_their_own_meanings() {
        let mut seen = FxHashMap::default();
        let mut names = (0u32..).map(|number| format!("name_{number}"));
        let (a, b) = names.find_map(|name| Some((seen.insert(hash(&name), name.clone())?, name))).unwrap();
        let (mut scopes, span) = (Scopes::new(), Span { start: 0, end: 0 });
        scopes.bind(&a, span, 1);
        assert_eq!((scopes.get(&a), scopes.get(&b)), (Some(&1), None));
        scopes.open();
        scopes.bind(&b, span, 2);
        scopes.bind(&a, span, 3);
        assert_eq!((scopes.get(&a), scopes.get(&b)), (Some(&3), Some(&2)));
        scopes.close();
        assert_eq!((scopes.get(&a), scopes.get(&b)), (Some(&1), None));
    }
}
