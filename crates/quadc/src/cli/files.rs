//! The files that commands read and write beside the source.

use std::io::{IsTerminal, Read, Write};
use std::path::Path;

use ir::{Callee, Op};

use super::terminal;
use crate::{Compiler, Error, Options};

/// Refuses an output path that names one of `inputs`.
pub fn protect<'a>(output: &Path, inputs: impl IntoIterator<Item = &'a Path>) -> Result<(), Error> {
    let Some(target) = output.canonicalize().ok().filter(|target| target.is_file()) else { return Ok(()) };
    match inputs.into_iter().find(|input| input.canonicalize().is_ok_and(|input| input == target)) {
        Some(input) => Err(Error::usage(format!("the output would overwrite `{}`", input.display()))),
        None => Ok(()),
    }
}

/// Writes a file whole or not at all. `-` is standard output.
pub fn write(path: &Path, text: &str) -> Result<(), Error> {
    if path == Path::new("-") {
        return terminal::print(text);
    }
    replace(path, text).map_err(|error| Error::new(format!("cannot write `{}`: {}", path.display(), error.kind())))
}

fn replace(path: &Path, text: &str) -> std::io::Result<()> {
    let old = path.metadata().ok();
    // A device or a pipe cannot be replaced, and neither may whatever stands behind a name like `/dev/stdout`.
    if old.as_ref().is_some_and(|old| !old.is_file()) || path.starts_with("/dev") && !path.starts_with("/dev/shm") {
        return std::fs::write(path, text);
    }
    let path = path.canonicalize().or_else(|_| std::path::absolute(path))?;
    let create = |path: &Path| std::fs::File::create_new(path);
    let mut file = tempfile::Builder::new().make_in(path.parent().unwrap_or(&path), create)?;
    file.write_all(text.as_bytes())?;
    old.map_or(Ok(()), |old| file.as_file().set_permissions(old.permissions()))?;
    file.persist(path).map(drop).map_err(|error| error.error)
}

pub fn read(path: &Path) -> Result<Vec<u8>, Error> {
    let outcome = if path == Path::new("-") { standard_input() } else { std::fs::read(path) };
    outcome.map_err(|error| Error::new(format!("cannot read `{}`: {error}", path.display())))
}

fn standard_input() -> std::io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    std::io::stdin().read_to_end(&mut bytes).map(|_| bytes)
}

/// Whether the program may read its input. One that does not compile might.
pub fn reads_input(compiler: &Compiler, options: &Options) -> bool {
    let reads = |op: &Op| matches!(op, Op::Call(call) if matches!(call.callee, Callee::Library(routine) if routine.result().is_some()));
    let module = compiler.plan_steps(options, &[], crate::Target::Sf4).and_then(|plan| compiler.module_of(&plan));
    module.map_or(true, |module| {
        module.functions.iter().any(|function| function.quads.values().any(|quad| reads(&quad.op)))
    })
}

/// The input for a program that runs more than once: the `chosen` file, or else what is piped in, or else `NAME.in`.
pub fn input(chosen: Option<&Path>, program: &Path, compiler: &Compiler, options: &Options) -> Result<Vec<u8>, Error> {
    if let Some(path) = chosen {
        return read(path);
    }
    if !reads_input(compiler, options) {
        return Ok(Vec::new());
    }
    let (beside, is_typed) = (program.with_extension("in"), std::io::stdin().is_terminal());
    if is_typed && !beside.is_file() {
        terminal::say("type the program's input, and end it with Ctrl-D");
    }
    let given = if is_typed && beside.is_file() { Vec::new() } else { read(Path::new("-"))? };
    if given.is_empty() && beside.is_file() {
        terminal::say(format_args!("the input is `{}`", beside.display()));
        return read(&beside);
    }
    Ok(given)
}
