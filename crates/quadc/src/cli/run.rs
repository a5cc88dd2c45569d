//! `quadc run`

use std::io::{IsTerminal, Read};
use std::path::{Path, PathBuf};
use std::time::Instant;

use clap::Args;
use ir::source::Diagnostic;

use super::arguments::{Compiling, Running, choice};
use super::reports::Reports;
use super::terminal::{self, milliseconds, say};
use super::{FAILURE, Status, files, watch};
use crate::{Backend, Cause, Compiler, Console, Error, Executable, Language, Limits, Options};

const EXAMPLES: &str = "\
Examples:
  quadc run prog.sy -O3 < prog.in
  quadc run prog.toy --backend sf4 --stats
  quadc run prog.sy --sanitize";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Run {
    /// The program, or - for standard input
    file: PathBuf,
    /// What runs it [default: native]
    #[arg(long, value_parser = choice::<Backend>())]
    backend: Option<Backend>,
    /// Show times, and the instructions and cycles of SF4 or the interpreter
    #[arg(long)]
    stats: bool,
    /// Interpret the unoptimized program, and fail on an access outside its object or a read of an unset element
    #[arg(long)]
    sanitize: bool,
    /// Run it again after each edit
    #[arg(long)]
    watch: bool,
    #[command(flatten)]
    running: Running,
    #[command(flatten)]
    compiling: Compiling,
    #[command(flatten)]
    reports: Reports,
}

/// What runs a program in this language, unless the user says.
pub fn default_backend(language: Language) -> Backend {
    if language == Language::Sf4 { Backend::Sf4 } else { Backend::Native }
}

impl Run {
    pub fn main(self, base: &Options) -> Status {
        let options = &self.reports.prepare(self.compiling.options(base)?);
        if self.sanitize && self.backend.is_some_and(|backend| backend != Backend::Interp) {
            return Err(Error::usage("`--sanitize` runs on the interpreter, and on no other backend"));
        }
        let mut kept_input = None;
        watch::each_build(std::slice::from_ref(&self.file), self.compiling.lang, options, self.watch, |build| {
            let (start, compiler, mut limits) = (Instant::now(), build.compiler, self.running.limits(None));
            limits.interrupt = build.interrupt.clone();
            terminal::warn(compiler, options)?;
            let executable = self.compile(compiler, options, &limits)?;
            let compile_time = start.elapsed();
            build.compiled();
            // Each run of a watched program gets the same piped input.
            if self.watch
                && kept_input.is_none()
                && !std::io::stdin().is_terminal()
                && files::reads_input(compiler, options)
            {
                kept_input = Some(files::read(Path::new("-"))?);
            }
            let (mut kept, mut stdin) = (kept_input.as_deref(), std::io::stdin());
            let input: &mut dyn Read = if let Some(kept) = &mut kept { kept } else { &mut stdin };
            let (mut stdout, mut stderr) = (std::io::stdout().lock(), std::io::stderr());
            let is_watched = stdout.is_terminal();
            let run = executable.run_on(&mut Console::new(input, &mut stdout, &mut stderr).flush_lines(is_watched));
            let status = match &run.ending {
                Ok(status) => *status,
                Err(stop) if stop.cause == Cause::OutputClosed => std::process::exit(0),
                Err(stop) if stop.cause == Cause::Timeout => 0,
                Err(stop) => {
                    terminal::show(
                        &compiler.error(Diagnostic::error(compiler.span_of(options, stop.line), stop.to_string())),
                    );
                    if stop.failure().is_some() { FAILURE } else { super::FOUND_FAULT }
                }
            };
            if self.stats {
                say(format_args!("compile: {}\nrun: {}", milliseconds(compile_time), milliseconds(run.time)));
                executable.instructions(&run).into_iter().for_each(|count| say(format_args!("instructions: {count}")));
                run.counts.iter().for_each(|counts| say(format_args!("cycles: {}", counts.cycles)));
            }
            // A whole process's memory and code are freed faster by its end.
            if !self.watch {
                std::mem::forget(executable);
            }
            Ok(status)
        })
    }

    fn compile(&self, compiler: &Compiler, options: &Options, limits: &Limits) -> Result<Executable, Error> {
        let language = compiler.source().language();
        let backend = self.backend.unwrap_or(default_backend(language));
        // A course grades a listing by the instructions that it executes as it is written.
        let is_graded =
            self.stats && backend == Backend::Interp && matches!(language, Language::T | Language::While3Addr);
        if self.sanitize || is_graded {
            return compiler.unoptimized(options, limits, self.sanitize, self.stats);
        }
        let executable = compiler.executable(options, backend, limits)?;
        self.reports.show(compiler, options, backend.target())?;
        Ok(if self.stats { executable.counting() } else { executable })
    }
}
