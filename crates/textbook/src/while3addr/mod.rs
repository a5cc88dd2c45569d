//! While3Addr, the three-address language that While is translated to.

mod read;
mod rules;
mod write;

pub use read::read;
pub use rules::by_rules;
pub use write::from_quads;

/// A listing under construction. Jumps name labels, which become line numbers at the end.
#[derive(Default)]
struct Code {
    /// Each line, and the label that ends it if it is a jump.
    lines: Vec<(String, Option<usize>)>,
    /// The line at which each label stands.
    places: Vec<usize>,
}

impl Code {
    fn label(&mut self) -> usize {
        self.places.push(0);
        self.places.len() - 1
    }

    fn place(&mut self, label: usize) {
        self.places[label] = self.lines.len();
    }

    fn assign(&mut self, variable: &str, value: impl std::fmt::Display) {
        self.lines.push((format!("{variable} := {value}"), None));
    }

    fn goto(&mut self, label: usize) {
        self.lines.push(("goto".into(), Some(label)));
    }

    /// `if variable relation 0 goto label`
    fn branch(&mut self, variable: &str, relation: char, label: usize) {
        self.lines.push((format!("if {variable} {relation} 0 goto"), Some(label)));
    }

    /// The text, after that of `prologue`, which has no jumps.
    fn print(self, prologue: Code) -> String {
        let start = prologue.lines.len();
        let lines = prologue.lines.iter().chain(&self.lines).enumerate().map(|(number, (text, label))| match label {
            Some(label) => format!("{number}: {text} {}\n", start + self.places[*label]),
            None => format!("{number}: {text}\n"),
        });
        if start + self.lines.len() == 0 { "0: nop\n".into() } else { lines.collect() }
    }
}
