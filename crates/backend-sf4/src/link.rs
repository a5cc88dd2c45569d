//! Puts compiled functions and the static data into one text, and gives every label a name of its own.

use std::sync::Arc;

use ir::{Global, MAIN, Module, Name};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::generate::{Compiled, Instruction, Label, Line};
use crate::instruction::{Opcode, Operand, size_words};

/// A program in assembly language.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Listing {
    /// The text.
    pub text: String,
    /// For each line of the text, the source line that it comes from, or 0.
    pub source_lines: Vec<u32>,
}

impl Listing {
    fn add(&mut self, line: &str, source_line: u32) {
        self.text += line;
        self.text.push('\n');
        self.source_lines.push(source_line);
    }

    /// The source line of a line of the text. Both count from 1.
    pub fn source_line(&self, line: u32) -> Option<u32> {
        self.source_lines.get((line as usize).checked_sub(1)?).copied().filter(|&line| line > 0)
    }
}

#[derive(Default)]
struct Names {
    taken: FxHashSet<String>,
    labels: usize,
}

impl Names {
    /// `name`, or if that clashes, `name` with underscores after it.
    fn claim(&mut self, name: &str) -> String {
        let mut name = name.to_owned();
        while crate::is_reserved(&name) || !self.taken.insert(name.clone()) {
            name.push('_');
        }
        name
    }

    fn next_label(&mut self) -> String {
        self.labels += 1;
        self.claim(&format!("L{}", self.labels))
    }
}

/// Links the functions of `module`.
pub fn link(module: &Module, functions: &[Arc<Compiled>]) -> Listing {
    let (mut names, mut listing, mut tables) = (Names::default(), Listing::default(), Vec::new());
    let globals: FxHashMap<&Name, String> =
        module.globals.iter().map(|global| (&global.name, names.claim(&global.name))).collect();
    let entries: FxHashMap<&Name, String> =
        functions.iter().map(|function| (&function.name, names.claim(&function.name))).collect();
    let mut functions: Vec<&Compiled> = functions.iter().map(Arc::as_ref).collect();
    functions.sort_by_key(|function| !function.starts_the_run);
    if !functions.iter().any(|function| function.starts_the_run) {
        listing.add(&format!("    call {}", entries[&Name::from(MAIN)]), 0);
        listing.add(
            if module.function(MAIN).is_some_and(|main| main.result.is_some()) { "    stop r0" } else { "    stop" },
            0,
        );
    }
    let named: FxHashMap<&Name, &Compiled> = functions.iter().map(|&function| (&function.name, function)).collect();
    for (at, &function) in functions.iter().enumerate() {
        let placed =
            function.lines.iter().filter_map(|line| if let Line::Label(label) = line { Some(*label) } else { None });
        let locals: FxHashMap<u32, String> = placed.map(|label| (label, names.next_label())).collect();
        let first_table = tables.len();
        tables.extend(
            function
                .tables
                .iter()
                .map(|table| (names.next_label(), table.iter().map(|label| locals[label].clone()).collect::<Vec<_>>())),
        );
        let name = |label: &Label| match *label {
            Label::Local(label) => locals[&label].clone(),
            Label::Global(at) => globals[&function.globals[at as usize]].clone(),
            Label::Function(at) => entries[&function.callees[at as usize]].clone(),
            Label::Table(at) => tables[first_table + at as usize].0.clone(),
            Label::Builtin(builtin) => builtin.name().to_owned(),
        };
        if !listing.text.is_empty() {
            listing.add("", 0);
        }
        listing.add(&format!("{}:", entries[&function.name]), 0);
        legend(function, &name).chunks(6).for_each(|homes| listing.add(&format!("    // {}", homes.join(", ")), 0));
        for (place, line) in function.lines.iter().enumerate() {
            let (instruction, pos) = match *line {
                Line::Code(instruction, pos) => (instruction, pos),
                Line::Label(label) => {
                    listing.add(&format!("{}:", locals[&label]), 0);
                    continue;
                }
            };
            let text = match landing(function, instruction, &named) {
                None => instruction.text(&name),
                Some(callee) if instruction.opcode != Opcode::Jump => instruction.text(&|_| entries[callee].clone()),
                Some(callee)
                    if place + 1 == function.lines.len()
                        && functions.get(at + 1).is_some_and(|next| next.name == *callee) =>
                {
                    continue;
                }
                Some(callee) => match first_instruction(named[callee]) {
                    Some(first) if first.opcode == Opcode::Return => first.text(&name),
                    _ => instruction.text(&|_| entries[callee].clone()),
                },
            };
            listing.add(&format!("    {text}"), module.lines.resolve(&function.origins, pos));
        }
    }
    if !tables.is_empty() || !module.globals.is_empty() {
        listing.add("", 0);
    }
    for (name, targets) in tables {
        data(&mut listing, &name, targets.iter().map(|target| format!("long {target}")).collect());
    }
    module.globals.iter().for_each(|global| data(&mut listing, &globals[&global.name], directives(global)));
    listing
}

fn first_instruction(function: &Compiled) -> Option<Instruction> {
    function.lines.iter().find_map(|line| if let Line::Code(first, _) = line { Some(*first) } else { None })
}

/// If `jump` is a tail call in tidy code, the function where it lands once those that only jump on are passed.
fn landing<'a>(function: &'a Compiled, jump: Instruction, named: &FxHashMap<&Name, &'a Compiled>) -> Option<&'a Name> {
    let callee = |function: &'a Compiled, jump: Instruction| match jump.source? {
        Operand::Direct(Label::Function(at), _) if jump.opcode.is_jump() => Some(&function.callees[at as usize]),
        _ => None,
    };
    let onward = |name: &&Name| callee(named[name], first_instruction(named[name])?);
    // Functions may jump to each other for ever.
    std::iter::successors(callee(function, jump).filter(|_| function.is_tidy), onward).take(64).last()
}

/// Says where each of the source's variables is.
fn legend(function: &Compiled, name: &impl Fn(&Label) -> String) -> Vec<String> {
    let mut seen = FxHashSet::default();
    let described =
        function.homes.iter().map(|(variable, home)| format!("{variable} in {}", home.text(ir::Type::I32, name)));
    described.filter(|entry| seen.insert(entry.clone())).collect()
}

fn directives(global: &Global) -> Vec<String> {
    let (word, size) = (size_words(global.shape.element).1, u64::from(global.shape.element.size()));
    let Some(count) = global.shape.count else { return vec![format!("{word} {}", global.element(0))] };
    let (mut directives, mut next) = (Vec::new(), 0);
    for (at, value) in global.values.iter().map(|&(at, value)| (at, Some(value))).chain([(count, None)]) {
        directives.extend((at > next).then(|| format!("space {}", u64::from(at - next) * size)));
        directives.extend(value.map(|value| format!("{word} {value}")));
        next = at.saturating_add(1);
    }
    directives
}

fn data(listing: &mut Listing, name: &str, directives: Vec<String>) {
    let mut rows = directives.chunks(8).map(|row| row.join("; "));
    listing.add(&format!("{name}: {}", rows.next().unwrap_or("space 0".to_owned())), 0);
    rows.for_each(|row| listing.add(&format!("    {row}"), 0));
}
