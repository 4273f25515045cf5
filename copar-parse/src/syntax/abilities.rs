//! The one table of what each syntax can do. Code elsewhere asks it, and keeps no list of syntaxes.

use copar_formats::schema::Tool;

use crate::options::Syntax;

/// What copar can do with a syntax, and what the syntax can hold.
#[derive(Debug, Clone, Copy)]
pub struct Abilities {
    /// The endings that name it, in lower case.
    pub endings: &'static [&'static str],
    /// Whether it holds a model of any functor. The others hold the types that `--type` names.
    pub holds_any_functor: bool,
    /// Whether files beside the model are read with it.
    pub has_side_files: bool,
    /// Whether it is a program whose states have to be explored, and which may have constants.
    pub is_source: bool,
    /// Whether even a short decimal in it may be a rounded double.
    pub has_doubles: bool,
    /// Why ranks cannot divide the reading among them, if they cannot.
    pub undivided_since: Option<&'static str>,
    /// What copar writes in it, or why it does not.
    pub writing: Result<Writing, &'static str>,
}

/// What copar writes in a syntax.
#[derive(Debug, Clone, Copy)]
pub struct Writing {
    /// The model checkers that load it.
    pub loaded_by: &'static [Tool],
    /// Whether it gets the values of the states' variables.
    pub valuations: bool,
    /// Whether it can give probabilities to the initial states.
    pub initial_distribution: bool,
}

const EXPLICIT_FILES: Abilities = Abilities {
    // Their `.tra` is told from PRISM's by its content.
    endings: &[],
    holds_any_functor: false,
    has_side_files: true,
    is_source: false,
    has_doubles: true,
    undivided_since: None,
    writing: Err(
        "copar reads the explicit files of Storm and MRMC but does not write them; Storm loads .drn and .umb",
    ),
};

impl Syntax {
    /// This syntax's row of the table.
    pub fn abilities(self) -> Abilities {
        match self {
            Self::Copar => Abilities {
                endings: &["copar"],
                holds_any_functor: true,
                has_side_files: false,
                is_source: false,
                has_doubles: false,
                undivided_since: None,
                writing: Ok(Writing {
                    loaded_by: &[],
                    valuations: false,
                    initial_distribution: true,
                }),
            },
            Self::Prism => Abilities {
                endings: &["tra", "pexp"],
                holds_any_functor: false,
                has_side_files: true,
                is_source: false,
                has_doubles: true,
                undivided_since: None,
                writing: Ok(Writing {
                    loaded_by: &[Tool::Prism],
                    valuations: true,
                    initial_distribution: false,
                }),
            },
            Self::Aut => Abilities {
                endings: &["aut"],
                holds_any_functor: false,
                has_side_files: false,
                is_source: false,
                has_doubles: false,
                undivided_since: None,
                writing: Ok(Writing {
                    loaded_by: &[],
                    valuations: false,
                    initial_distribution: true,
                }),
            },
            Self::Drn => Abilities {
                endings: &["drn"],
                holds_any_functor: false,
                has_side_files: false,
                is_source: false,
                has_doubles: true,
                undivided_since: None,
                writing: Ok(Writing {
                    loaded_by: &[Tool::Storm],
                    valuations: false,
                    initial_distribution: false,
                }),
            },
            Self::Umb => Abilities {
                endings: &["umb"],
                holds_any_functor: false,
                has_side_files: false,
                is_source: false,
                has_doubles: true,
                undivided_since: Some("it is binary"),
                writing: Ok(Writing {
                    loaded_by: &[Tool::Prism, Tool::Storm],
                    valuations: true,
                    initial_distribution: false,
                }),
            },
            Self::Dot => Abilities {
                endings: &["dot", "gv"],
                holds_any_functor: true,
                has_side_files: false,
                is_source: false,
                has_doubles: false,
                undivided_since: Some("it is a picture"),
                writing: Ok(Writing {
                    loaded_by: &[],
                    valuations: false,
                    initial_distribution: true,
                }),
            },
            Self::Encoding => Abilities {
                endings: &["cpe"],
                holds_any_functor: true,
                has_side_files: false,
                is_source: false,
                has_doubles: true,
                undivided_since: Some("it is binary"),
                writing: Ok(Writing {
                    loaded_by: &[],
                    valuations: true,
                    initial_distribution: true,
                }),
            },
            Self::PrismLanguage => Abilities {
                endings: &["prism", "pm", "nm", "sm", "ma"],
                holds_any_functor: false,
                has_side_files: false,
                is_source: true,
                has_doubles: false,
                undivided_since: None,
                writing: Err(
                    "copar reads PRISM's language but does not write it; PRISM imports .tra and .umb",
                ),
            },
            Self::Storm | Self::Mrmc => EXPLICIT_FILES,
        }
    }

    /// Whether copar writes this syntax for a model checker to load.
    pub fn is_for_checker(self) -> bool {
        (self.abilities().writing).is_ok_and(|writing| !writing.loaded_by.is_empty())
    }
}
