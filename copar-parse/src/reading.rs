//! Opens a model, and runs the reader of its syntax.

use std::path::Path;

use copar_formats::output::refuse_overwriting;
use copar_formats::progress::Progress;
use copar_formats::schema::Tool;

use crate::error::Result;
use crate::input::Source;
use crate::job::Job;
use crate::numbers::{Numbers, Precision};
use crate::options::{ImportOptions, Syntax};
use crate::ranks::crew::Crew;
use crate::syntax::{aldebaran, detect, drn, encoding, explicit, prism, text, umb};
use crate::{exploring, import, properties};

/// What the user asked for.
pub struct Request<'a> {
    pub model: &'a Path,
    pub output: &'a Path,
    pub options: &'a ImportOptions,
    pub threads: usize,
}

pub fn read(request: &Request, crew: Option<&Crew>, progress: &dyn Progress) -> Result<Precision> {
    let &Request {
        model,
        output,
        options,
        threads,
    } = request;
    refuse_overwriting(model, output)?;
    let mut source = Source::open(model)?;
    source.is_shared = crew.is_some();
    let job = Job {
        output,
        options,
        numbers: &Numbers::new(options.weights),
        threads: threads.max(1),
        crew,
        progress,
    };
    let syntax = detect::input_syntax(&source, options.from)?;
    let read = |job: &Job| match syntax {
        Syntax::Copar => text::read(&source, job),

        Syntax::Prism => import::read(prism::read, &source, job),
        Syntax::Aut => import::read(aldebaran::read, &source, job),
        Syntax::Drn => import::read(drn::read, &source, job),
        Syntax::Umb => import::read(umb::read, &source, job),
        Syntax::Storm => import::read(explicit::read_storm, &source, job),
        Syntax::Mrmc => import::read(explicit::read_mrmc, &source, job),

        Syntax::PrismLanguage => exploring::read(&source, job),

        Syntax::Dot => Err(source.error(detect::DOT_IS_OUTPUT)),
        Syntax::Encoding => encoding::read(&source, job),
    };
    if syntax == Syntax::Storm {
        source.origin.exporter.get_or_init(|| Tool::Storm);
    }
    let exporter = (syntax == Syntax::Prism).then_some(Tool::Prism);
    match syntax.abilities().is_source {
        // A source has the variables that properties ask about before it has any states.
        true => read(&job)?,
        false => properties::read(&read, &source, exporter, &job)?,
    }
    if let Some(crew) = crew {
        let everywhere = crew.gather(&job.numbers.recovered())?;
        job.numbers.add_recovered(everywhere.into_iter().flatten());
    }
    job.numbers.note_recovered(progress);
    Ok(Precision {
        exporter: exporter.or(source.origin.exporter.get().copied()),
        ..job.numbers.precision(syntax.abilities().has_doubles)
    })
}
