//! `quadc test`

use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::Duration;

use clap::Args;
use ir::source::plural;

use super::arguments::{Compiling, Running, choice, seconds};
use super::run::default_backend;
use super::{FOUND_FAULT, Status, files, terminal};
use crate::blame::first_difference;
use crate::{Backend, Compiler, Error, Language, Options, Run, parallel};

const EXAMPLES: &str = "\
NAME.in is the input, NAME.out the output, and NAME.err the failure that must follow it.
For SysY, NAME.out ends with the exit status.

Examples:
  quadc test examples
  quadc test suite --backend native,sf4,interp -O 0,1,2,3";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Test {
    /// Programs, or folders to search for those with a NAME.out or NAME.err
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// What runs them [default: native]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = choice::<Backend>())]
    backend: Vec<Backend>,
    /// How long one run may take [default: 10 natively, else 60]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    timeout: Option<Duration>,
    #[command(flatten)]
    running: Running,
    #[command(flatten)]
    compiling: Compiling,
}

impl Test {
    pub fn main(self, base: &Options) -> Status {
        let (levels, mut programs) = (self.compiling.each_level(base, &[base.level])?, Vec::new());
        self.paths.iter().try_for_each(|path| collect(path, true, &mut programs))?;
        if programs.is_empty() {
            return Err(Error::new("found no program with a NAME.out or NAME.err beside it"));
        }
        let (bar, results) = (terminal::progress(programs.len()), Mutex::new(vec![Vec::new(); programs.len()]));
        parallel::for_each(
            programs.len(),
            || (),
            |(), at| {
                bar.set_message(programs[at].display().to_string());
                let outcomes =
                    self.program(&programs[at], &levels).unwrap_or_else(|error| vec![Err(format!(": {error}"))]);
                results.lock().expect("no test panics")[at] = outcomes;
                bar.inc(1);
            },
        );
        drop(bar);
        let (mut passed, mut failures) = (0, Vec::new());
        for (path, outcomes) in programs.iter().zip(results.into_inner().expect("no test panics")) {
            passed += outcomes.iter().flatten().count();
            failures.extend(
                outcomes.into_iter().filter_map(Result::err).map(|why| format!("FAIL {}{why}\n", path.display())),
            );
        }
        let summary = format!("{}: {passed} passed, {} failed\n", plural(programs.len(), "program"), failures.len());
        terminal::print(&(failures.concat() + &summary))?;
        Ok(if failures.is_empty() { 0 } else { FOUND_FAULT })
    }

    /// The outcome at each level on each backend.
    fn program(&self, path: &Path, levels: &[Options]) -> Result<Vec<Result<(), String>>, Error> {
        let beside = |extension| companion(path, extension).map(|path| files::read(&path)).transpose();
        let (compiler, input) = (Compiler::new(self.compiling.read(path)?), beside("in")?.unwrap_or_default());
        let expected =
            Expected { language: compiler.source().language(), output: beside("out")?, failure: beside("err")? };
        if expected.output.is_none() && expected.failure.is_none() {
            return Err(Error::new("there is no NAME.out or NAME.err beside it"));
        }
        compiler.content(&levels[0])?;
        let has_choice = !self.backend.is_empty() && expected.language != Language::Sf4;
        let backends = if has_choice { self.backend.clone() } else { vec![default_backend(expected.language)] };
        let run = |options: &Options, backend| {
            let timeout = self.timeout.unwrap_or(Duration::from_secs(if backend == Backend::Native { 10 } else { 60 }));
            let executable = compiler.executable(options, backend, &self.running.limits(Some(timeout)));
            let outcome = executable.map_err(|error| error.to_string()).and_then(|it| expected.judge(&it.run(&input)));
            outcome.map_err(|why| format!(" -O{} {backend}: {why}", options.level))
        };
        Ok(levels.iter().flat_map(|options| backends.iter().map(|&backend| run(options, backend))).collect())
    }
}

/// The file beside `path` with this extension, in either case.
fn companion(path: &Path, extension: &str) -> Option<PathBuf> {
    [extension.to_owned(), extension.to_uppercase()]
        .into_iter()
        .map(|it| path.with_extension(it))
        .find(|it| it.is_file())
}

fn collect(path: &Path, is_named: bool, programs: &mut Vec<PathBuf>) -> Result<(), Error> {
    // A link to a folder could lead in a circle.
    if path.is_dir() && (is_named || !path.is_symlink()) {
        let entries = std::fs::read_dir(path).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
        let mut entries: Vec<PathBuf> =
            entries.map_err(|error| Error::new(format!("cannot read `{}`: {error}", path.display())))?;
        entries.sort();
        return entries.iter().try_for_each(|entry| collect(entry, false, programs));
    }
    let is_test = Language::of_path(path).is_some() && ["out", "err"].iter().any(|it| companion(path, it).is_some());
    programs.extend((is_named || is_test).then(|| path.to_owned()));
    Ok(())
}

struct Expected {
    language: Language,
    output: Option<Vec<u8>>,
    failure: Option<Vec<u8>>,
}

/// Line ends and trailing blanks do not count.
fn normal(bytes: &[u8]) -> Vec<u8> {
    let has_mark = encoding_rs::Encoding::for_bom(bytes).is_some();
    let text = crate::source::decode(bytes).filter(|_| has_mark);
    let lines = text.as_ref().map_or(bytes, |text| text.as_bytes()).trim_ascii_end().split(|&byte| byte == b'\n');
    let lines = lines.flat_map(|line| line.strip_suffix(b"\r").unwrap_or(line).split(|&byte| byte == b'\r'));
    lines.map(<[u8]>::trim_ascii_end).collect::<Vec<_>>().join(&b'\n')
}

impl Expected {
    fn judge(&self, run: &Run) -> Result<(), String> {
        let failure = self
            .failure
            .as_ref()
            .map(|bytes| String::from_utf8_lossy(&normal(bytes)).into_owned())
            .filter(|it| !it.is_empty());
        let (plain, mut accepted) = (run.output.clone(), Vec::new());
        match (&run.ending, failure) {
            (Ok(status), Some(failure)) => return Err(format!("it ends with status {status}, not `{failure}`")),
            (Err(stop), failure) if !failure.as_ref().is_some_and(|it| it.contains(&stop.cause.to_string())) => {
                return Err(format!(
                    "it ends with `{stop}`{}",
                    failure.map(|it| format!(", not `{it}`")).unwrap_or_default()
                ));
            }
            (Err(_), _) => accepted.push(plain),
            (Ok(status), None) => {
                // Quads and SF4 code may come from SysY or from another language.
                if matches!(self.language, Language::SysY | Language::Quads | Language::Json | Language::Sf4) {
                    let gaps = if plain.ends_with(b"\n") || plain.is_empty() { ["", "\n"] } else { ["\n", ""] };
                    accepted.extend(gaps.map(|gap| [&plain, format!("{gap}{status}").as_bytes()].concat()));
                }
                accepted.extend((self.language != Language::SysY && *status == 0).then_some(plain));
                if accepted.is_empty() {
                    return Err(format!("it ends with status {status}"));
                }
            }
        }
        let expected = normal(self.output.as_deref().unwrap_or_default());
        let differences = accepted.iter().map(|output| first_difference(&expected, &normal(output)));
        differences.collect::<Option<Vec<_>>>().map_or(Ok(()), |mut all| Err(all.remove(0)))
    }
}
