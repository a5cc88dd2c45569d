//! The two output streams. Colour and progress bars are for a terminal alone.

use std::io::{ErrorKind, IsTerminal, Write};

use comfy_table::{CellAlignment, Table};
use indicatif::{ProgressBar, ProgressStyle};

use crate::{Compiler, Error, Options};

pub fn is_coloured() -> bool {
    std::io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

/// Writes to standard output. If nobody reads that any more, the process ends quietly.
pub fn print(text: &str) -> Result<(), Error> {
    let mut stdout = std::io::stdout().lock();
    match stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => std::process::exit(0),
        outcome => outcome.map_err(|error| Error::new(format!("cannot write the output: {error}"))),
    }
}

/// Writes lines to standard error. There is nowhere to report that this failed.
pub fn say(text: impl std::fmt::Display) {
    _ = std::io::stderr().write_all(format!("{}\n", text.to_string().trim_end_matches('\n')).as_bytes());
}

pub fn show(error: &Error) {
    say(error.render(is_coloured()));
}

/// Shows the warnings of a program that has no errors.
pub fn warn(compiler: &Compiler, options: &Options) -> Result<(), Error> {
    compiler.content(options)?;
    if let warnings @ [_, ..] = compiler.warnings(options) {
        say(crate::error::render(warnings, Some(compiler.source()), is_coloured()));
    }
    Ok(())
}

/// A bar on standard error, if that is a terminal.
pub fn progress(count: usize) -> ProgressBar {
    let style =
        ProgressStyle::with_template("{bar:30} {pos}/{len} {elapsed} {wide_msg}").expect("the template is right");
    ProgressBar::new(count as u64).with_style(style).with_finish(indicatif::ProgressFinish::AndClear)
}

/// Rows under a header. The columns for which `is_numeric` holds are aligned to the right.
pub fn table(header: &[&str], rows: Vec<Vec<String>>, is_numeric: impl Fn(usize) -> bool) -> String {
    let mut table = Table::new();
    table.load_style(comfy_table::presets::NOTHING).set_header(header.to_vec()).add_rows(rows);
    for (at, column) in table.column_iter_mut().enumerate() {
        column.set_padding((0, 2)).set_cell_alignment(if is_numeric(at) {
            CellAlignment::Right
        } else {
            CellAlignment::Left
        });
    }
    table.trim_fmt() + "\n"
}

pub fn milliseconds(time: std::time::Duration) -> String {
    format!("{:.2} ms", time.as_secs_f64() * 1e3)
}
