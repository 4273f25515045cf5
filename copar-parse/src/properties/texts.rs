//! What the options give in PRISM's language: the files and the flags, and their declarations.

use copar_formats::progress::Progress;
use copar_formats::schema::Tool;

use super::language::dialect::{Dialect, Reading};
use super::language::program::Program;
use super::language::scope::{Declarations, Scope, Vocabulary};
use super::language::text::Text;
use super::language::tree::{ItemKind, Type};
use super::language::{choice, parser, ranges};
use crate::error::Result;
use crate::options::ImportOptions;

pub struct Texts {
    /// With only the properties that `--property` chooses.
    pub properties: Option<Text>,
    pub source: Option<Text>,
    constants: Vec<Text>,
    ranges: Vec<Text>,
    labels: Vec<Text>,
}

impl Texts {
    pub fn read(options: &ImportOptions) -> Result<Self> {
        let mut properties = options.properties.as_deref().map(Text::read).transpose()?;
        if let Some(file) = properties.as_mut().filter(|_| !options.property.is_empty()) {
            *file = choice::choose(file, &options.property)?;
        }
        let (constants, ranges) = ranges::separate(&options.constants)?;
        let labels = options.label.iter();
        Ok(Self {
            properties,
            source: options.source.as_deref().map(Text::read).transpose()?,
            constants,
            ranges,
            labels: labels
                .map(|label| Text::of_flag("--label", label))
                .collect(),
        })
    }

    /// The declarations in one `dialect`, and the rest of the source. Storm's grouping of a property
    /// depends on the types of the variables in `vocabulary`.
    pub fn parse(
        &self,
        vocabulary: &Vocabulary,
        dialect: Dialect,
        progress: &dyn Progress,
    ) -> Result<(Declarations<'_>, Option<Program<'_>>)> {
        let reading = Reading::new(dialect, progress);
        let source = self.source.as_ref();
        let mut program = (source.map(|text| Program::parse(text, reading))).transpose()?;
        let mut declarations = Declarations {
            dialect,
            ..Declarations::default()
        };
        if let Some(program) = &mut program {
            declarations.source = std::mem::take(&mut program.items);
        }
        for text in &self.constants {
            (declarations.constants).extend(parser::assignments(text, reading)?);
        }
        for text in &self.ranges {
            (declarations.ranges).push(parser::assignments(text, reading)?);
        }
        for text in &self.labels {
            (declarations.labels).extend(parser::assignments(text, reading)?);
        }
        let Some(file) = &self.properties else {
            return Ok((declarations, program));
        };
        declarations.properties = parser::properties(file, Reading::unnoted())?;
        let mut items = declarations.properties.iter();
        if !items.any(|item| item.kind == ItemKind::Property) {
            return Err(file.place(0, 0).error("the file has no property"));
        }
        if dialect != Some(Tool::Prism) {
            let mut booleans = Scope::new(vocabulary, &declarations)?.booleans();
            for (name, variable, _) in program
                .as_ref()
                .map_or(Ok(Vec::new()), Program::variables)?
            {
                booleans.extend((variable.kind == Type::Bool).then(|| name.as_str().to_owned()));
            }
            let booleans = &booleans;
            declarations.properties = parser::properties(
                file,
                Reading {
                    booleans,
                    ..reading
                },
            )?;
        }
        Ok((declarations, program))
    }
}
