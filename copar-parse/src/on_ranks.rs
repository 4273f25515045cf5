//! One rank of `copar-parse`, from its start to the finished encoding.
//!
//! The ranks bet that they can divide the input. Where that is lost, to a fault or to input of
//! another kind, the first rank reads the model alone, and so reports what one process would.
//! Only a fault in a source is reported by the rank that meets it.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::sync::mpsc::channel;
use std::sync::{Mutex, PoisonError};

use copar_formats::output::{Temporary, is_stream, refuse_overwriting, resolve};
use copar_formats::progress::Progress;
use copar_transport::{Link, Stop};

use crate::error::{Error, Result};
use crate::input::Source;
use crate::options::{ImportOptions, Syntax};
use crate::ranks::crew::Crew;
use crate::ranks::parcels::fill_holes;
use crate::reading::{Request, read};
use crate::syntax::probe::syntax_of_file;
use crate::syntax::{detect, prism};

const STAGED: &str = "model.cpe";

/// Why one rank does the work, where no reader has said more.
const FAULT: &str = "its lines are out of order, or it has a fault";

/// Does one rank's part of [`parse`](crate::parse). `threads` is for each rank, and `alone` for
/// one that has to do everything.
#[doc(hidden)]
pub fn parse_on_ranks(
    model: &Path,
    output: &Path,
    options: &ImportOptions,
    [threads, alone]: [usize; 2],
    link: &mut Link,
    progress: &dyn Progress,
) -> std::result::Result<(), Stop<Error>> {
    let request = |threads| Request {
        model,
        output,
        options,
        threads,
    };
    let is_first = link.rank() == 0;
    let (mut directory, mut reason) = (None, None);
    link.clear();
    if is_first {
        refuse_overwriting(model, output)?;
        reason = obstacle(&request(threads)).map_err(Stop::Failed)?;
        if reason.is_none() {
            let made = Temporary::private_beside(output)?;
            let name = directory
                .insert(made)
                .path()
                .file_name()
                .unwrap_or_default();
            link.broadcast(name.as_bytes());
        }
    }
    link.exchange_idly([])?;
    if let name @ [_, ..] = &link.mail[0][..] {
        let staged = resolve(output).with_file_name(OsStr::from_bytes(name));
        reason = attempt(&request(threads), &staged.join(STAGED), link, progress)?;
    }
    match (directory, reason) {
        _ if !is_first => {}
        (Some(directory), None) => directory.commit_file(STAGED, output)?,
        (directory, reason) => {
            drop(directory);
            let (model, reason) = (model.display(), reason.unwrap_or_default());
            progress.note(&format!("one rank reads {model}, since {reason}"));
            read(&request(alone), None, progress).map_err(Stop::Failed)?;
        }
    }
    // The others learn here whether the encoding is in place.
    link.clear();
    link.exchange_idly([])?;
    Ok(())
}

/// What keeps the ranks from even trying.
fn obstacle(request: &Request) -> Result<Option<String>> {
    if request.model == Path::new("-")
        || request.model.starts_with("/dev/stdin")
        || !request.model.is_file()
    {
        return Ok(Some("it is not a regular file".into()));
    }
    let source = Source::open(request.model)?;
    let reason = match detect::input_syntax(&source, request.options.from)? {
        _ if is_stream(request.output) => "the output is not a regular file",
        syntax if syntax.abilities().is_source => return Ok(None),
        _ if !source.is_seekable() => "it is compressed or UTF-16",
        Syntax::Prism if !prism::is_tra(request.model) => "all its parts are in one file",
        syntax => return Ok(syntax.abilities().undivided_since.map(Into::into)),
    };
    Ok(Some(reason.into()))
}

fn is_source(request: &Request) -> bool {
    let syntax = (request.options.from).or_else(|| syntax_of_file(request.model));
    syntax.is_some_and(|syntax| syntax.abilities().is_source)
}

/// Holds the notes back: they come again if the bet is lost.
struct Quiet<'a> {
    progress: &'a dyn Progress,
    notes: Mutex<Vec<String>>,
}

impl Progress for Quiet<'_> {
    fn begin(&self, phase: &str, total: Option<u64>) {
        self.progress.begin(phase, total);
    }

    fn advance(&self, steps: u64) {
        self.progress.advance(steps);
    }

    fn waiting(&self, states: u64) {
        self.progress.waiting(states);
    }

    fn note(&self, text: &str) {
        let mut notes = self.notes.lock().unwrap_or_else(PoisonError::into_inner);
        notes.push(text.to_owned());
    }
}

/// Has all ranks write `staged`. Returns why they could not.
fn attempt(
    request: &Request,
    staged: &Path,
    link: &mut Link,
    progress: &dyn Progress,
) -> std::result::Result<Option<String>, Stop<Error>> {
    let quiet = Quiet {
        progress,
        notes: Mutex::default(),
    };
    let (rank, ranks) = (link.rank(), link.workers());
    let ((asking, questions), (answering, answers)) = (channel(), channel());
    let crew = Crew::new((rank, ranks), request.output, staged, (asking, answers));
    let reader = || {
        let crew = crew;
        if !staged.parent().is_some_and(Path::is_dir) || !request.model.is_file() {
            return Ok(Err(Some(format!(
                "rank {rank} does not share its directories"
            ))));
        }
        let outcome = read(request, Some(&crew), &quiet).and_then(|_| fill_holes(&crew));
        match outcome {
            // One rank could not explore what took many, so it would not get as far as the fault.
            Err(error) if crew.has_own_fault() && is_source(request) => Err(error),
            outcome => Ok(outcome.map_err(|_| crew.reason())),
        }
    };
    // A reader's threads share the crew, and only this thread may call MPI.
    let outcome = std::thread::scope(|scope| {
        let (reader, answering) = (scope.spawn(reader), answering);
        loop {
            let question: Option<Vec<Vec<u8>>> = questions.recv().ok();
            let is_asking = question.is_some();
            link.mail = question.unwrap_or_else(|| vec![Vec::new(); ranks]);
            let [asked] = link.exchange_idly([u64::from(is_asking)])?;
            let answers = link.mail.iter_mut().map(std::mem::take).collect();
            if asked < ranks as u64 || answering.send(answers).is_err() {
                break;
            }
        }
        drop(answering);
        reader.join().map_err(Stop::<Error>::Panicked)
    })?;
    let outcome = outcome.map_err(Stop::Failed)?;

    let notes = quiet
        .notes
        .into_inner()
        .unwrap_or_else(PoisonError::into_inner);
    link.clear();
    link.mail[0] = serde_json::to_vec(&outcome.map(|()| notes)).expect("these are texts");
    link.exchange_idly([])?;
    let read = |report: &Vec<u8>| serde_json::from_slice(report).ok();
    let reports: Vec<std::result::Result<Vec<String>, Option<String>>> =
        link.mail.iter().filter_map(read).collect();
    if reports.iter().any(|report| report.is_err()) {
        let reason = reports.into_iter().find_map(|report| report.err()?);
        return Ok(Some(reason.unwrap_or(FAULT.into())));
    }
    let notes: indexmap::IndexSet<_, foldhash::fast::RandomState> =
        reports.into_iter().flatten().flatten().collect();
    notes.iter().for_each(|note| progress.note(note));
    Ok(None)
}
